"""Turn the JSON forms into the engine's types, and its results back."""

import math
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from app.engine.allocation import allocate
from app.engine.arrays import Floats
from app.engine.choices import DEFAULT_TIME_CONSTANT_S, GameRule
from app.engine.control.explain import explain_bid
from app.engine.control.response import simulate as simulate_response
from app.engine.errors import EngineError
from app.engine.fleet import Availability, Unit
from app.engine.hour import Allocation, Delivery, Dvpp, Hour, Outcome
from app.engine.money import share_cents, to_cents
from app.engine.play import PlayedHour, choose_mix
from app.engine.prices import prices_for_mix_choice
from app.engine.validation import check_hour
from app.solve.inputs import GameInput, HourInput
from app.solve.results import SolvedDvpp, SolvedGame, SolvedHour, SolvedOutcome, SolvedResponse

_DIGITS = 13  # of a result's largest number; the rest is float noise


def solve_hours(inputs: Sequence[HourInput], *, simulate: bool = False) -> list[SolvedHour]:
    """On all cores: the kernels release the GIL. Every hour is checked before any is played."""
    for number, given in enumerate(inputs, start=1):
        try:
            _read_hour(given, simulate)
        except EngineError as error:
            raise EngineError(f"hour {number}: {error}") from None
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with ThreadPoolExecutor(cores) as threads:
        return list(threads.map(lambda given: solve_hour(given, simulate=simulate), inputs))


def solve_hour(given: HourInput, *, simulate: bool = False) -> SolvedHour:
    hour, actual = _read_hour(given, simulate)
    prices, share = given.prices_eur_per_mw, given.accepted_share
    if given.market.mix == "auto":
        comparable = prices_for_mix_choice(prices, given.market.offer_price_eur_per_mw)
        hour = choose_mix(hour, given.market.mixes, comparable)
    played, names = PlayedHour(hour), [unit.name for unit in hour.units]
    solved = SolvedHour(
        estimated=hour.estimated,
        mix=dict(hour.market.mix),
        dvpps=[_present_dvpp(hour, dvpp) for dvpp in played.dvpps],
        forecast=_present_outcome(played.forecast(), names, hour.market.price_eur_per_mw(prices)),
    )
    if actual is not None:
        evaluation = played.evaluate(actual, share)
        price = hour.market.price_eur_per_mw(prices, share)
        solved.realized = _present_outcome(evaluation.realized, names, price)
        solved.dvpps = [
            _present_delivery(hour, each, actual, share, simulate) for each in evaluation.deliveries
        ]
    return solved


def solve_game(given: GameInput, rule: GameRule | None = None) -> SolvedGame:
    """A rule that is given here replaces the game's own."""
    allocation = allocate([0.0, *given.values], rule or given.rule)
    return SolvedGame(
        **_present_rule(allocation, given.players, given.values[-1], allocation.payoffs),
        payoffs=_by_name(given.players, allocation.payoffs),
        shapley=_by_name(given.players, allocation.shapley),
        min_excess=_tidy([allocation.min_excess, *allocation.payoffs])[0],
    )


def _read_hour(given: HourInput, simulate: bool) -> tuple[Hour, Availability | None]:
    ders, count = given.ders, given.scenario_count
    weights = given.probabilities or [1.0] * count
    hour = Hour(
        market=given.market.to_market(),
        units=tuple(
            Unit(
                der.name,
                der.time_constant_s or DEFAULT_TIME_CONSTANT_S[der.kind or "other"],
                der.firm_share,
                der.role,
            )
            for der in ders
        ),
        scenarios=Availability(
            np.array([der.scenarios_mw for der in ders]).T,
            np.array([der.scenarios_mwh or [np.inf] * count for der in ders]).T,
        ),
        probabilities=np.array(weights) / math.fsum(weights),
        controller=given.controller,
        allocation_rule=given.allocation_rule,
        loss_sharing=given.loss_sharing,
        seed=given.seed,
        force_estimates=given.force_estimates,
    )
    check_hour(hour)
    if ders[0].actual_mw is None:
        if simulate:
            raise EngineError("A simulation runs at actual availability, so each DER needs actual_mw.")
        return hour, None
    energy_mwh = [np.inf if der.actual_mwh is None else der.actual_mwh for der in ders]
    return hour, Availability(np.array([der.actual_mw for der in ders]), np.array(energy_mwh))


def _present_dvpp(hour: Hour, dvpp: Dvpp) -> SolvedDvpp:
    return SolvedDvpp(
        members=[hour.units[member].name for member in dvpp.members],
        bid_mw=dvpp.bid_mw,
        quantities_mw=hour.market.quantities_mw(dvpp.bid_mw),
        reliability=dvpp.reliability,
    )


def _present_outcome(outcome: Outcome, names: list[str], price: float) -> SolvedOutcome:
    def euros(amounts_mw: Floats | None) -> dict[str, float] | None:
        return None if amounts_mw is None else _by_name(names, amounts_mw * price)

    allocation = outcome.allocation
    payoffs_eur = allocation.payoffs * price
    return SolvedOutcome(
        **_present_rule(allocation, names, outcome.total_mw * price, payoffs_eur),
        price_eur_per_mw=_tidy([price])[0],
        total_eur=_tidy([outcome.total_mw * price])[0],
        payoffs_eur=_by_name(names, payoffs_eur),
        standalone_eur=_by_name(names, outcome.standalone_mw * price),
        shapley_eur=_by_name(names, allocation.shapley * price),
        half_interval_eur=euros(allocation.half_interval),
        cause_charges_eur=euros(outcome.cause_charges_mw),
        min_excess_eur=_tidy([allocation.min_excess * price, *payoffs_eur])[0],
        values_eur=None if outcome.values_mw is None else _tidy(outcome.values_mw[1:] * price),
    )


def _present_rule(allocation: Allocation, names: list[str], total: float, payoffs: Floats) -> dict[str, Any]:
    total_cents = to_cents(total)
    return {
        "rule": allocation.rule,
        "reason": allocation.reason,
        "convex": allocation.convex,
        "in_core": allocation.in_core,
        "min_excess_members": [names[member] for member in allocation.min_excess_members],
        "total_cents": total_cents,
        "payoffs_cents": dict(zip(names, share_cents(total_cents, payoffs), strict=True)),
    }


def _present_delivery(
    hour: Hour, delivery: Delivery, actual: Availability, share: dict[str, float], with_response: bool
) -> SolvedDvpp:
    dvpp, solved = delivery.dvpp, _present_dvpp(hour, delivery.dvpp)
    if delivery.capability_mw is None:
        return solved
    units = [hour.units[member] for member in dvpp.members]
    activation = hour.market, units, actual.of(dvpp.members), dvpp.bid_mw, hour.controller, share
    solved.capability_mw, solved.passed = _tidy([delivery.capability_mw])[0], delivery.passed
    solved.reason = explain_bid(*activation).reason
    if with_response:
        response = simulate_response(*activation).thinned()
        solved.response = SolvedResponse(
            passed=response.passed,
            margin_mw=_tidy([response.margin_mw])[0],
            time_s=_tidy(response.time_s),
            total_mw=_tidy(response.total_mw),
            required_mw=_tidy(response.required_mw),
            by_der_mw={unit.name: _tidy(mw) for unit, mw in zip(units, response.by_der_mw, strict=True)},
        )
    return solved


def _by_name(names: list[str], amounts: Floats) -> dict[str, float]:
    return dict(zip(names, _tidy(amounts), strict=True))


def _tidy(amounts: Floats | Sequence[float]) -> list[float]:
    largest = float(np.abs(amounts).max())
    decimals = max(_DIGITS - math.ceil(math.log10(largest)), 2) if largest else 0
    return [round(float(amount), decimals) + 0.0 for amount in amounts]  # adding 0 turns −0 into 0
