"""The nucleolus and prenucleolus, by a sequence of small linear programs.

Each round raises the smallest excess as far as it goes, adding the most violated coalitions to the program
until none is left. It then settles the coalitions with a non-zero dual value: one that is merely tight may be
slack in another optimum. Coalitions in the span of the settled ones have a fixed excess, and drop out.
"""

import numpy as np

from app.engine.arrays import Floats, Ints
from app.engine.coalitions import membership, player_count, singletons, subset_sums
from app.engine.kernel import kernel
from app.engine.linear_program import LeastCoreProgram
from app.engine.small_nucleolus import MAX_PLAYERS, small_nucleolus

_VIOLATION = 1e-11  # of the largest value
_NONZERO_DUAL = 1e-8  # the duals of a round add up to 1
_ROWS_PER_PASS = 40
_LOW_PLAYERS = 8


def nucleolus(values: Floats, *, individually_rational: bool = True) -> Floats:
    """The nucleolus, which needs v(N) ≥ Σ v({i}). Without individual rationality, the prenucleolus."""
    players = player_count(values)
    alone = values[singletons(players)]
    gains = values - subset_sums(alone)
    if players <= 2:
        return alone + float(gains[-1]) / players
    scale = max(gains.max(), -gains.min())
    if scale == 0 or (individually_rational and gains[-1] <= _VIOLATION * scale):
        return alone + float(gains[-1]) / players
    gains /= scale
    if players <= MAX_PLAYERS:
        payoffs = small_nucleolus(gains, players, individually_rational)
        if not np.isnan(payoffs[0]):
            return np.asarray(alone + scale * payoffs)
    return np.asarray(alone + scale * _Rounds(gains, individually_rational).run())


class _Rounds:
    def __init__(self, gains: Floats, individually_rational: bool) -> None:
        self._players = players = player_count(gains)
        self._waiting = gains  # −inf once a coalition is in the program, or has a fixed excess
        self._free = np.eye(players, dtype=np.int64)  # rows: the ways in which payoffs can still move
        self._open = np.zeros(0, dtype=np.int64)  # by row of the program: its mask, or 0 if it is done with
        lower = np.full(players, 0.0 if individually_rational else -np.inf)
        self._program = LeastCoreProgram(lower, np.full(players, np.inf))
        everyone = len(gains) - 1
        self._settle(np.ones(players, dtype=np.int64), float(gains[everyone]))
        self._add(np.concatenate([singletons(players), everyone ^ singletons(players)]))

    def run(self) -> Floats:
        while True:
            payoffs = self._raise_smallest_excess()
            binding = self._open[(self._program.duals() > _NONZERO_DUAL) & (self._open > 0)]
            for row in membership(binding, self._players):
                self._settle(row, float((row * payoffs).sum()))
            if len(self._free) == 0:
                return payoffs
            fixed = ~(membership(self._open, self._players) @ self._free.T).any(axis=1)
            for index in np.flatnonzero(fixed & (self._open > 0)):
                self._program.release(int(index))
            self._open[fixed] = 0

    def _raise_smallest_excess(self) -> Floats:
        low = min(self._players, _LOW_PLAYERS)
        moves = subset_sums(self._free[:, :low]), subset_sums(-self._free[:, low:])
        while True:
            payoffs, excess = self._program.solve()
            paid = subset_sums(payoffs[:low]), subset_sums(payoffs[low:])
            violated = _most_violated(self._waiting, *paid, *moves, excess - _VIOLATION)
            if len(violated) == 0:
                return payoffs
            self._add(violated)

    def _add(self, masks: Ints) -> None:
        self._program.require_excess(membership(masks, self._players).astype(float), self._waiting[masks])
        self._open = np.append(self._open, masks)
        self._waiting[masks] = -np.inf

    def _settle(self, row: Ints, paid: float) -> None:
        """Fix a coalition's payoff. The elimination is in whole numbers, so the span needs no tolerance."""
        change = self._free @ row
        if not change.any():
            return
        pivot = np.flatnonzero(change)[0]
        free = np.delete(self._free * change[pivot] - np.outer(change, self._free[pivot]), pivot, axis=0)
        self._free = free // np.gcd.reduce(free, axis=1, keepdims=True)
        self._program.require_equal(row[None].astype(float), np.array([paid]))
        self._open = np.append(self._open, 0)


@kernel
def _most_violated(
    waiting: Floats, paid_low: Floats, paid_high: Floats, moves_low: Ints, moves_high: Ints, limit: float
) -> Ints:
    """The coalitions of smallest excess under the limit. Marks those that it finds to be in the span."""
    masks = np.zeros(_ROWS_PER_PASS, dtype=np.int64)
    excesses = np.full(_ROWS_PER_PASS, limit)
    found, width = 0, len(paid_low)
    for high in range(len(paid_high)):
        values = waiting[high * width : (high + 1) * width]
        bar, under = excesses[-1] - paid_high[high], 0
        for low in range(width):
            under += paid_low[low] - values[low] < bar
        if under == 0:
            continue
        for low in range(width):
            excess = paid_low[low] - values[low] + paid_high[high]
            if excess >= excesses[-1]:
                continue
            way = 0
            while way < len(moves_low) and moves_low[way, low] == moves_high[way, high]:
                way += 1
            if way == len(moves_low):
                values[low] = -np.inf
                continue
            place = min(found, _ROWS_PER_PASS - 1)
            while place > 0 and excesses[place - 1] > excess:
                excesses[place], masks[place] = excesses[place - 1], masks[place - 1]
                place -= 1
            excesses[place], masks[place] = excess, high * width + low
            found = min(found + 1, _ROWS_PER_PASS)
    return masks[:found]
