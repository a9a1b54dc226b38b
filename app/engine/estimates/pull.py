"""One step towards the least core: minimise ½·|x − start|² − λ·ε, with x(S) − v(S) ≥ ε for all S examined.

The solution is the shortest move that reaches its ε. Beyond some finite λ it is the nearest point of the
least core, as the penalty is exact. In the dual, coalitions share the pull λ between them, and each draws
money to its members. That is solved here by shifting pull from one coalition to another, which starts warm
as coalitions are added, and gives the same digits on every processor.
"""

import numpy as np

from app.engine.allocation import ROUNDING
from app.engine.arrays import Bools, Floats
from app.engine.estimates.examined import Examined
from app.engine.estimates.restricted import RestrictedGame
from app.engine.kernel import kernel

_ROWS_PER_PASS = 48
_MOST_PASSES = 3
_MOST_WORK = 2_000_000  # shifts × rows, in one pass


class Pull:
    """Twins stay equal, and idle DERs get 0. Nobody gets less than alone, if v(N) allows."""

    def __init__(
        self, game: RestrictedGame, start_mw: Floats, examined: Examined, strength_mw: float
    ) -> None:
        self._game, self._examined, self.strength_mw = game, examined, strength_mw
        self._active = active = ~game.idle
        self._start_mw = active * (start_mw + (game.total_mw - start_mw[active].sum()) / active.sum())
        self._surplus_mw = game.total_mw - game.standalone_mw.sum()
        self._rational = self._surplus_mw >= -ROUNDING * np.abs(game.standalone_mw).sum()
        # The rows that pull. The first coalitions examined are the DERs alone, and serve as floors too.
        self._rows = np.array([examined.excesses_mw(self._start_mw).argmin()])
        self._is_floor, self._pulls_mw = np.array([False]), np.array([strength_mw])

    def strengthen(self, factor: float) -> None:
        self.strength_mw *= factor
        self._pulls_mw *= factor

    def solve(self, tolerance_mw: float) -> tuple[Floats, float]:
        """The payoffs, and the ε that they promise: the mean excess of the coalitions that pull."""
        for _ in range(_MOST_PASSES):
            directions = self._directions()
            excesses_mw = self._examined.excesses_mw(self._payoffs(directions))[self._rows]
            _shift(_overlaps(directions), self._is_floor, self._pulls_mw, excesses_mw, tolerance_mw / 2)
            payoffs_mw = self._payoffs(directions)
            if not self._take_up_violated(self._examined.excesses_mw(payoffs_mw), tolerance_mw / 2):
                break
        payoffs_mw = self._on_floors(payoffs_mw)
        weighted_mw = self._pulls_mw * self._examined.excesses_mw(payoffs_mw)[self._rows]
        return payoffs_mw, float(weighted_mw[~self._is_floor].sum() / self.strength_mw)

    def _directions(self) -> Floats:
        """For each row, the move that adds up to 0, treats twins alike, and pays its members most."""
        twins, rows = self._game.twins, len(self._rows)
        sizes = np.bincount(twins)
        cells = (np.arange(rows)[:, None] * len(sizes) + twins).ravel()
        members = self._examined.coalitions[self._rows] & self._active
        shares = np.bincount(cells, members.ravel(), rows * len(sizes)).reshape(rows, -1) / sizes
        mean = members.sum(axis=1, keepdims=True) / self._active.sum()
        return np.ascontiguousarray((shares[:, twins] - mean) * self._active)

    def _payoffs(self, directions: Floats) -> Floats:
        return np.asarray(self._start_mw + (self._pulls_mw[:, None] * directions).sum(axis=0))

    def _take_up_violated(self, excesses_mw: Floats, tolerance_mw: float) -> bool:
        """Swap the rows that no longer pull for the most violated of all. False if there are none."""
        level_mw = excesses_mw[self._rows[~self._is_floor]].min()
        worst = np.argsort(excesses_mw, kind="stable")[:_ROWS_PER_PASS]
        worst = worst[excesses_mw[worst] < level_mw - tolerance_mw]
        under = (excesses_mw[: self._game.players] < -tolerance_mw) & self._active & self._rational
        floors = np.setdiff1d(np.flatnonzero(under), self._rows[self._is_floor])
        if len(worst) + len(floors) == 0:
            return False
        kept = self._pulls_mw > 0
        self._rows = np.concatenate([self._rows[kept], worst, floors])
        self._is_floor = np.concatenate(
            [self._is_floor[kept], np.zeros(len(worst), bool), np.ones(len(floors), bool)]
        )
        self._pulls_mw = np.concatenate([self._pulls_mw[kept], np.zeros(len(worst) + len(floors))])
        return True

    def _on_floors(self, payoffs_mw: Floats) -> Floats:
        """The solver meets floors and total within a tolerance. This meets them exactly."""
        if not self._rational:
            return np.asarray(
                payoffs_mw + self._active * (self._game.total_mw - payoffs_mw.sum()) / self._active.sum()
            )
        gains_mw = np.maximum(payoffs_mw - self._game.standalone_mw, 0)
        weights = gains_mw if gains_mw.any() else self._active
        return np.asarray(self._game.standalone_mw + self._surplus_mw * weights / weights.sum())


@kernel
def _overlaps(directions: Floats) -> Floats:
    """directions · directionsᵀ, summed in a fixed order."""
    rows, players = directions.shape
    by_der, overlaps = directions.T.copy(), np.zeros((rows, rows))
    for row in range(rows):
        known = overlaps[row]
        for der in range(players):
            own, others = directions[row, der], by_der[der]
            for other in range(row + 1):
                known[other] += own * others[other]
        for other in range(row):
            overlaps[other, row] = known[other]
    return overlaps


@kernel
def _shift(overlaps: Floats, is_floor: Bools, pulls: Floats, excesses: Floats, tolerance: float) -> None:
    """Until the coalitions that pull are the least satisfied, and the floors that pull are just met."""
    for _ in range(_MOST_WORK // len(pulls)):
        worst, floor, floor_gap = -1, -1, 0.0
        for row in range(len(pulls)):
            if is_floor[row]:
                gap = abs(excesses[row]) if pulls[row] > 0 else -excesses[row]
                if gap > floor_gap:
                    floor, floor_gap = row, gap
            elif worst < 0 or excesses[row] < excesses[worst]:
                worst = row
        giver, gain, amount, widest_gap = worst, 0.0, 0.0, 0.0
        for row in range(len(pulls)):
            if pulls[row] > 0 and not is_floor[row]:
                gap = excesses[row] - excesses[worst]
                distance = max(overlaps[worst, worst] + overlaps[row, row] - 2 * overlaps[worst, row], 1e-12)
                widest_gap = max(widest_gap, gap)
                if gap * gap > gain * distance:
                    giver, gain, amount = row, gap * gap / distance, min(gap / distance, pulls[row])
        if max(widest_gap, floor_gap) <= tolerance:
            return
        if floor_gap > widest_gap:
            amount = max(-excesses[floor] / max(overlaps[floor, floor], 1e-12), -pulls[floor])
            pulls[floor] += amount
            for row in range(len(pulls)):
                excesses[row] += amount * overlaps[floor, row]
        else:
            pulls[worst] += amount
            pulls[giver] -= amount
            for row in range(len(pulls)):
                excesses[row] += amount * (overlaps[worst, row] - overlaps[giver, row])
