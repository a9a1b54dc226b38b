"""Capability c(S): the largest bid that a coalition can be sure to deliver (docs/model.md).

c(S) is the least of a few limits, and each limit is a sum of one term for each member.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import numpy as np

from app.engine.arrays import Floats
from app.engine.coalitions import exactly_summable
from app.engine.errors import EngineError
from app.engine.fleet import Availability, Unit
from app.engine.market import Market
from app.engine.requirement import checkpoints, requirement, windows_s

SECONDS_PER_HOUR = 3600.0
TOLERANCE_MW = 1e-9
RELATIVE_TOLERANCE = 1e-13  # takes over where a float is too coarse to hold TOLERANCE_MW

Power = TypeVar("Power", float, Floats)


@dataclass(frozen=True)
class Verdict:
    """The test h(S, b), explained."""

    passed: bool
    capability_mw: float
    binding_time_s: float | None  # None where the firm power binds, which holds for the whole hour
    margin_mw: float  # power to spare at the binding limit; negative where it is missing
    reason: str


def needed_mw(bid_mw: Power) -> Power:
    """The least capability that passes a bid."""
    return bid_mw * (1 - RELATIVE_TOLERANCE) - TOLERANCE_MW


def held_power_mw(
    market: Market, availability: Availability, accepted_share: Mapping[str, float] | None = None
) -> tuple[Floats, Floats]:
    """P_fast = min(p, E/W) and P_lasting = min(p, (E − P_fast·W)/(H − W)). Both are p without E."""
    return _held_power_mw(availability, *windows_s(market, accepted_share))


def _held_power_mw(
    availability: Availability, fast_window_s: float, horizon_s: float
) -> tuple[Floats, Floats]:
    power_mw, energy_mws = availability.power_mw, availability.energy_mwh * SECONDS_PER_HOUR
    fast_mw = np.minimum(power_mw, energy_mws / fast_window_s) if fast_window_s else power_mw
    if horizon_s == fast_window_s:
        return fast_mw, np.where(np.isinf(energy_mws), power_mw, 0.0)
    left_mws = np.maximum(energy_mws - fast_mw * fast_window_s, 0.0)
    return fast_mw, np.minimum(power_mw, left_mws / (horizon_s - fast_window_s))


def limit_terms_mw(
    market: Market,
    units: Sequence[Unit],
    availability: Availability,
    accepted_share: Mapping[str, float] | None = None,
) -> Floats:
    """Each DER's term in each limit, in MW of bid: an axis of limits, then those of the availability.

    The first limit is f·p / Σ w. The others are g(t) / Σ w·ρ(t) at each checkpoint, with the envelope
    g(t) = P·(1 − exp(−t/τ)). Before the auction, a combination bid has the limits of both its outcomes.
    """
    firm_mw = availability.power_mw * np.array([unit.firm_share for unit in units])
    time_constants_s, terms = tuple(unit.time_constant_s for unit in units), []
    for share in market.outcomes(accepted_share):
        required = requirement(market, share)
        if required.weight == 0:
            raise EngineError("The market took nothing, so there is no requirement to test against.")
        fast_mw, lasting_mw = _held_power_mw(availability, required.fast_window_s, required.horizon_s)
        terms.append(firm_mw / required.weight)
        terms += [
            (fast_mw if point.fast else lasting_mw) * _risen(point.time_s, time_constants_s) / point.required
            for point in required.checkpoints
        ]
    return exactly_summable(np.array(terms))


@lru_cache(maxsize=128)
def _risen(time_s: float, time_constants_s: tuple[float, ...]) -> Floats:
    """1 − exp(−t/τ). Not by numpy's exp, whose last digit depends on the processor."""
    return np.array([-math.expm1(-time_s / time_constant_s) for time_constant_s in time_constants_s])


def without_slack_limits(terms_mw: Floats) -> Floats:
    """Drop each limit that another is nowhere above: it binds for no coalition."""
    flat = terms_mw.reshape(len(terms_mw), -1)
    at_most = (flat[:, None] <= flat[None]).all(axis=2)
    beats = at_most & (~at_most.T | np.triu(at_most, 1))  # of equal limits, the first stays
    return terms_mw[~beats.any(axis=0)]


def capability_mw(
    market: Market,
    units: Sequence[Unit],
    availability: Availability,
    accepted_share: Mapping[str, float] | None = None,
) -> Floats:
    """c(S) of all these units together: one value, or one for each scenario."""
    return np.asarray(limit_terms_mw(market, units, availability, accepted_share).sum(axis=-1).min(axis=0))


def judge_bid(
    market: Market,
    units: Sequence[Unit],
    availability: Availability,
    bid_mw: float,
    accepted_share: Mapping[str, float] | None = None,
) -> Verdict:
    """h(S, b) for one availability, with the limit that binds."""
    if len(outcomes := market.outcomes(accepted_share)) > 1:
        verdicts = (judge_bid(market, units, availability, bid_mw, share) for share in outcomes)
        return min(verdicts, key=lambda verdict: verdict.capability_mw)
    limits_mw = limit_terms_mw(market, units, availability, accepted_share).sum(axis=-1)
    binding = int(limits_mw.argmin())
    capability = float(limits_mw[binding])
    passed = capability >= needed_mw(bid_mw)
    if binding == 0:
        time_s, required = None, sum(market.weights(accepted_share).values())
    else:
        point = checkpoints(market, accepted_share)[binding - 1]
        time_s, required = float(point.time_s), point.required
    margin_mw = (max(capability - bid_mw, 0.0) if passed else capability - bid_mw) * required
    return Verdict(passed, capability, time_s, margin_mw, in_words(passed, margin_mw, time_s))


def in_words(passed: bool, margin_mw: float, time_s: float | None) -> str:
    """Such as "2.1 MW short at 1 s". Without an instant, it is the firm power that binds."""
    amount = np.format_float_positional(round(abs(margin_mw), 9), precision=3, fractional=False, trim="-")
    where = "in firm power" if time_s is None else f"at {round(time_s, 2):g} s"
    return f"{amount} MW {'to spare' if passed else 'short'} {where}"
