"""The exact Shapley value, and the convexity that makes it stable."""

import math

import numpy as np

from app.engine.arrays import Floats
from app.engine.coalitions import player_count
from app.engine.kernel import kernel


def shapley_value(values: Floats) -> Floats:
    """φ_i = Σ over S without i of w(|S|)·(v(S + i) − v(S)), with w(s) = s!·(n − s − 1)!/n!.

    Regrouped as Σ over S with i of (w(|S| − 1) + w(|S|))·v(S), less a sum that all players share. Folding the
    table in half for each player then takes 2^n additions in all.
    """
    players = player_count(values)
    weights = np.array([1 / (players * math.comb(players - 1, size)) for size in range(players)] + [0.0])
    sizes = np.bitwise_count(np.arange(len(values), dtype=np.uint32))
    shared = (weights[sizes] * values).sum()
    folded = (weights + np.roll(weights, 1))[sizes] * values
    payoffs = np.empty(players)
    for player in reversed(range(players)):
        without, within = folded[: 1 << player], folded[1 << player :]
        payoffs[player] = within.sum() - shared
        folded = without + within
    return payoffs


@kernel
def is_convex(values: Floats, tolerance: float) -> bool:
    """Whether v(S + i) + v(S + j) ≤ v(S + i + j) + v(S) + tolerance for all S, i and j."""
    marginal = np.empty(len(values) // 2)
    i = len(values) // 2
    while i > 1:
        # What i adds to each coalition without it. The players below i keep their bits.
        for start in range(0, len(marginal), i):
            for low in range(i):
                marginal[start + low] = values[2 * start + i + low] - values[2 * start + low]
        j = i // 2
        while j:
            without, within = marginal[:-j], marginal[j:]
            broken = 0
            for mask in range(len(without)):
                broken += (without[mask] > within[mask] + tolerance) & (mask & j == 0)
            if broken:
                return False
            j //= 2
        i //= 2
    return True
