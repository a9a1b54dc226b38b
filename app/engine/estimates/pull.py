"""One step towards the least core: minimise ½·|x − start|² − λ·ε, with x(S) − v(S) ≥ ε for all S examined.

The solution is the shortest move that reaches its ε. Beyond some finite λ it is the nearest point of the
least core, as the penalty is exact. In the dual, coalitions share the pull λ between them, and each draws
money to its members. That is solved here by shifting pull from one coalition to another, which starts warm
as coalitions are added, and gives the same digits on every processor.
"""

import numpy as np

from app.engine.arrays import Floats
from app.engine.estimates.directions import Directions
from app.engine.estimates.examined import Examined
from app.engine.estimates.lowest import lowest
from app.engine.estimates.restricted import RestrictedGame
from app.engine.estimates.shifts import shift_pulls

_ROWS_PER_PASS = 48
_MOST_PASSES = 3


class Pull:
    """Twins stay equal, and idle DERs get 0. Nobody gets less than alone, if v(N) allows."""

    def __init__(
        self, game: RestrictedGame, start_mw: Floats, examined: Examined, strength_mw: float
    ) -> None:
        self._game, self._examined, self.strength_mw = game, examined, strength_mw
        self._active = active = ~game.idle
        self._start_mw = active * (start_mw + (game.total_mw - start_mw[active].sum()) / active.sum())
        # The rows that pull. The first coalitions examined are the DERs alone, and serve as floors too.
        self._rows = np.array([examined.excesses_mw(self._start_mw).argmin()])
        self._is_floor, self._pulls_mw = np.array([False]), np.array([strength_mw])
        self._directions = Directions(game.twins, active)
        self._directions.update(np.zeros(0, dtype=bool), examined.members(self._rows))

    def strengthen(self, factor: float) -> None:
        self.strength_mw *= factor
        self._pulls_mw *= factor

    def solve(self, tolerance_mw: float) -> tuple[Floats, float]:
        """The payoffs, and the ε that they promise: the mean excess of the coalitions that pull."""
        excesses_mw = self._examined.excesses_mw(self._payoffs())
        for _ in range(_MOST_PASSES):
            overlaps, own_mw = self._directions.overlaps, excesses_mw[self._rows]
            self._pulls_mw = shift_pulls(overlaps, self._is_floor, self._pulls_mw, own_mw, tolerance_mw / 2)
            payoffs_mw = self._payoffs()
            excesses_mw = self._examined.excesses_mw(payoffs_mw)
            if not self._take_up_violated(excesses_mw, tolerance_mw / 2):
                break
        payoffs_mw = self._game.on_floors_mw(payoffs_mw)  # the solver meets them within a tolerance only
        weighted_mw = self._pulls_mw * self._examined.excesses_mw(payoffs_mw)[self._rows]
        return payoffs_mw, float(weighted_mw[~self._is_floor].sum() / self.strength_mw)

    def _payoffs(self) -> Floats:
        return np.asarray(self._start_mw + self._directions.move(self._pulls_mw))

    def _take_up_violated(self, excesses_mw: Floats, tolerance_mw: float) -> bool:
        """Swap the rows that no longer pull for the most violated of all. False if there are none."""
        level_mw = excesses_mw[self._rows[~self._is_floor]].min()
        worst = lowest(excesses_mw, _ROWS_PER_PASS)
        worst = worst[excesses_mw[worst] < level_mw - tolerance_mw]
        under = (excesses_mw[: self._game.players] < -tolerance_mw) & self._active & self._game.has_imputation
        under[self._rows[self._is_floor]] = False
        floors = np.flatnonzero(under)
        if len(worst) + len(floors) == 0:
            return False
        kept, new = self._pulls_mw > 0, np.concatenate([worst, floors])
        self._directions.update(kept, self._examined.members(new))
        self._rows = np.concatenate([self._rows[kept], new])
        self._is_floor = np.concatenate(
            [self._is_floor[kept], np.zeros(len(worst), bool), np.ones(len(floors), bool)]
        )
        self._pulls_mw = np.concatenate([self._pulls_mw[kept], np.zeros(len(new))])
        return True
