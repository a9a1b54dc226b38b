"""The test h(S, b) under either controller, with the instant that binds and the reason in words."""

from collections.abc import Mapping, Sequence

import numpy as np

from app.engine.capability import Verdict, in_words, judge_bid, needed_mw
from app.engine.choices import Controller, check_choice
from app.engine.control import fixed_filters
from app.engine.control.response import simulate
from app.engine.control.timeline import Obligation
from app.engine.fleet import Availability, Unit
from app.engine.market import Market

_JUST_ABOVE = 1.001  # well past the precision of the bisection


def explain_bid(
    market: Market,
    units: Sequence[Unit],
    availability: Availability,
    bid_mw: float,
    controller: Controller,
    accepted_share: Mapping[str, float] | None = None,
) -> Verdict:
    check_choice("controller", controller, Controller)
    if controller == "adaptive":
        return judge_bid(market, units, availability, bid_mw, accepted_share)
    obligation = Obligation(market, accepted_share)
    capability_mw = fixed_filters.capability_mw(market, units, availability, accepted_share)
    limit_mw = obligation.firm_limit_mw(units, availability)
    passed = capability_mw >= needed_mw(bid_mw)
    time_s, margin_mw = None, (capability_mw - bid_mw) * obligation.weight
    if capability_mw < limit_mw:
        # A response tracks its bid and shows no room to spare, so look at the least bid that fails.
        failing_mw = (capability_mw * _JUST_ABOVE or limit_mw) if passed else bid_mw
        response = simulate(market, units, availability, failing_mw, controller, accepted_share)
        time_s = round(response.worst_time_s, 2)
        if passed or response.passed:
            required = float(obligation.required(np.array([response.worst_time_s]))[0])
            margin_mw = (capability_mw - bid_mw) * required
        else:
            margin_mw = response.margin_mw
    return Verdict(passed, capability_mw, time_s, margin_mw, in_words(passed, margin_mw, time_s))
