"""Reorders the DERs' scenarios until their sum agrees with the pool's record. No DER's values change.

Every step treats all DERs alike, so twins stay twins and the order of registration counts for nothing.
"""

from collections.abc import Sequence

import numpy as np

from app.engine.arrays import Floats
from app.engine.scenarios.distribution import Distribution, scenario_levels
from app.engine.scenarios.pool_record import STEPS, pool_table_w, table_w
from app.engine.scenarios.shuffle import joint_trust, probability_below

_ROUNDS = 12
_PACE = 0.5  # the part of the gap that a round tries to close
_OVERSHOOT_COST = 4  # a bid is drawn to a sum that lies too high, and not to one that lies too low
_WORST_LEVEL = 0.1  # scenarios below it are shared out among the DERs
_BID_LEVEL = 0.3  # bids are made below it
_DER_HOURS = 2000  # at a time, to stay in the processor's cache


def agreeing_with_record(
    ders: Sequence[Distribution], below: Floats, past_levels: Floats, probabilities: Floats
) -> Floats:
    """The probability below each scenario (DERs, hours, scenarios), anew.

    A short record moves the sum only part of the way.
    """
    trust = joint_trust(past_levels)
    if trust == 0:
        return below
    tables_w = np.array([table_w(der) for der in ders])
    pool_w = pool_table_w(ders, tables_w, past_levels)
    batch = max(_DER_HOURS // len(ders), 1)
    batches = (slice(first, first + batch) for first in range(0, len(pool_w), batch))
    return np.hstack(
        [
            _reordered(tables_w[:, hours].copy(), pool_w[hours], below[:, hours], trust, probabilities)
            for hours in batches
        ]
    )


def _reordered(
    tables_w: Floats, pool_w: Floats, below: Floats, trust: float, probabilities: Floats
) -> Floats:
    """Each DER ranks the scenarios by the power that is wished of it, and each round corrects the wishes."""
    power_w = _read(tables_w, below, probabilities)
    sum_w = power_w.sum(axis=0)
    level = probability_below(sum_w, probabilities)
    target_w = _reachable(
        sum_w + trust * (_read(pool_w, level, probabilities) - sum_w), sum_w, level, probabilities
    )
    spread_w = np.rint(tables_w.std(axis=2, keepdims=True)) + 1
    part = spread_w / spread_w.sum(axis=0)
    # If the worst scenarios fell on a few DERs, they would seem better off alone, and the pool would split.
    worst = level < _WORST_LEVEL
    fair_w = _fair_shares_w(tables_w, spread_w, target_w, level, probabilities)
    weights = probabilities / (level + probabilities + 1e-12)

    def miss(power_w: Floats) -> Floats:
        gap_w = target_w - power_w.sum(axis=0)
        unfair_w = worst * np.maximum(fair_w - power_w, 0).sum(axis=0)
        return np.asarray(
            (weights * (np.where(gap_w < 0, _OVERSHOOT_COST, 1) * gap_w**2 + unfair_w**2)).sum(axis=1)
        )

    best, least_miss = below.copy(), miss(power_w)
    wish_w = np.where(worst, fair_w, power_w + part * (target_w - sum_w)) + 0.05 * spread_w * below
    for _ in range(_ROUNDS):
        below = probability_below(wish_w, probabilities)
        power_w = _read(tables_w, below, probabilities)
        missed = miss(power_w)
        better = missed < least_miss
        best[:, better], least_miss[better] = below[:, better], missed[better]
        wish_w += _PACE * (part * (target_w - power_w.sum(axis=0)) + worst * (fair_w - power_w))
    return best


def _read(tables_w: Floats, below: Floats, probabilities: Floats) -> Floats:
    steps = np.minimum(np.rint(scenario_levels(below, probabilities) * STEPS), STEPS - 1).astype(np.intp)
    rows = np.arange(0, tables_w.size, STEPS).reshape(*tables_w.shape[:-1], 1)
    return tables_w.take(rows + steps)


def _reachable(target_w: Floats, sum_w: Floats, level: Floats, probabilities: Floats) -> Floats:
    """No order changes the mean of the sum. The high scenarios, which decide no bid, make up for that."""
    height = np.maximum(level - _BID_LEVEL, 0)
    lacking_w = ((sum_w - target_w) * probabilities).sum(axis=1, keepdims=True)
    return np.asarray(
        target_w + lacking_w * height / np.maximum((height * probabilities).sum(axis=1, keepdims=True), 1e-12)
    )


def _fair_shares_w(
    tables_w: Floats, spread_w: Floats, target_w: Floats, level: Floats, probabilities: Floats
) -> Floats:
    """The target shared out, with every DER the same part of the way from that level to its mean."""
    together_w = _read(tables_w, level, probabilities)
    way_w = np.ceil(np.maximum(tables_w.mean(axis=2, keepdims=True) - together_w, 0) + spread_w / 1000)
    return np.asarray(np.rint(together_w + way_w / way_w.sum(axis=0) * (target_w - together_w.sum(axis=0))))
