"""Check a nucleolus without computing one, by Kohlberg's criterion.

Payoffs are the nucleolus exactly when, at every level of excess, the coalitions at or under it are balanced.
By duality, coalitions hold a balanced collection exactly when no transfer raises all of their payoffs. So:
take the least satisfied coalitions whose payoff can still move, and look for such a transfer. If there is
none, the duals name a balanced collection; hold its payoffs fixed, and go on until nothing can move.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy.linalg import null_space

from app.engine.allocation import as_game
from app.engine.arrays import Bools, Floats, Ints
from app.engine.coalitions import membership, player_count, singletons, subset_sums

_TOLERANCE = 1e-8  # of the game's largest value
_NO_GAIN = 1e-7
_ROWS_PER_PASS = 200


@dataclass(frozen=True)
class KohlbergResult:
    passed: bool
    reason: str


def check_nucleolus(
    values_by_bitmask: Floats | Sequence[float],
    payoffs: Floats | Sequence[float],
    *,
    individually_rational: bool = True,
) -> KohlbergResult:
    """Whether the payoffs, not yet rounded to cents, are the nucleolus; or else the prenucleolus."""
    values, paid = as_game(values_by_bitmask), np.asarray(payoffs, dtype=np.float64)
    players, tolerance = player_count(values), _TOLERANCE * float(np.abs(values).max())
    if paid.shape != (players,) or not np.isfinite(paid).all():
        return KohlbergResult(False, f"There must be {players} finite payoffs.")
    excess = subset_sums(paid) - values
    if abs(excess[-1]) > tolerance:
        return KohlbergResult(False, f"The payoffs add up to {paid.sum():.9g}, not {values[-1]:.9g}.")
    above_alone = excess[singletons(players)]
    if individually_rational and above_alone.min() < -tolerance:
        return KohlbergResult(False, f"Player {above_alone.argmin() + 1} gets less than it would alone.")
    cannot_give = (above_alone <= tolerance) & individually_rational
    fixed, masks = np.ones((1, players)), np.arange(len(values))
    # A coalition's payoff is fixed when every transfer left adds up to 0 over it. Random ones stand for all.
    random = np.random.default_rng(0)
    while (transfers := null_space(fixed, rcond=1e-10)).shape[1]:
        probes = (transfers @ random.normal(size=(transfers.shape[1], 2))).T
        masks = masks[(np.abs(subset_sums(probes)) > 1e-10).any(axis=0)[masks]]
        level = float(excess[masks].min())
        balanced = _balanced_among(masks[excess[masks] <= level + tolerance], fixed, cannot_give)
        if balanced is None:
            return KohlbergResult(
                False, f"The coalitions with an excess of {level:.9g} are not balanced: all could get more."
            )
        fixed = np.vstack([fixed, balanced])
    return KohlbergResult(True, "The least satisfied coalitions are balanced at every level of excess.")


def _balanced_among(masks: Ints, fixed: Floats, cannot_give: Bools) -> Ints | None:
    """The rows of a balanced collection, or None if one transfer raises them all. There can be 2^19 masks."""
    players = fixed.shape[1]
    rows = membership(masks[:_ROWS_PER_PASS], players)
    while True:
        transfer, gain = cp.Variable(players), cp.Variable()
        raised = rows @ transfer >= gain
        limits = [fixed @ transfer == 0, cp.multiply(cannot_give * 1.0, transfer) >= 0, gain <= 1]
        cp.Problem(cp.Maximize(gain), [raised, *limits]).solve(solver=cp.HIGHS)
        if float(gain.value) < 0.5:  # a transfer can be scaled, so the gain is 0 or 1
            return np.asarray(rows[raised.dual_value > _NO_GAIN])
        gains = subset_sums(np.asarray(transfer.value, dtype=np.float64))[masks]
        left_out = np.flatnonzero(gains < 1e-3)
        if len(left_out) == 0:
            return None
        worst = left_out[np.argsort(gains[left_out])[:_ROWS_PER_PASS]]
        rows = np.vstack([rows, membership(masks[worst], players)])
