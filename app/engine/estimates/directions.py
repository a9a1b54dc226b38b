"""Where coalitions pull the payoffs, and how much their directions overlap.

A coalition's direction is the move that adds up to 0, treats twins alike, and pays its members most. Sums run
in a fixed order, so that every processor gives the same digits.
"""

import numpy as np

from app.engine import lanes
from app.engine.arrays import Bools, Floats, Ints
from app.engine.kernel import kernel
from app.engine.lanes import WIDTH, load, store


class Directions:
    def __init__(self, twins: Ints, active: Bools) -> None:
        self._twins, self._sizes, self._active = twins, np.bincount(twins), active
        self._by_row = np.zeros((0, len(twins)))  # later rows are spare
        self.overlaps = np.zeros((0, 0))  # directions · directionsᵀ, with padded rows

    def update(self, kept: Bools, coalitions: Bools) -> None:
        """Keep some of the rows, and add one for each of these coalitions."""
        kept_rows = np.flatnonzero(kept)
        rows = len(kept_rows) + len(coalitions)
        if rows + WIDTH > len(self._by_row):
            self._by_row = np.pad(self._by_row, ((0, rows // 2 + rows + WIDTH - len(self._by_row)), (0, 0)))
        members = np.ascontiguousarray(coalitions & self._active)
        _replace(self._by_row, kept_rows, members, self._twins, self._sizes, self._active)
        self.overlaps = _overlaps(self._by_row, rows, self.overlaps, kept_rows)

    def move(self, pulls: Floats) -> Floats:
        return _move(self._by_row, pulls)


@kernel
def _replace(directions: Floats, kept: Ints, members: Bools, twins: Ints, sizes: Ints, active: Bools) -> None:
    players, everyone = len(twins), 0
    for der in range(players):
        everyone += active[der]
    for row in range(len(kept)):
        if kept[row] != row:
            source, target = directions[kept[row]], directions[row]
            for der in range(players):
                target[der] = source[der]
    shares = np.zeros(len(sizes))
    for row in range(len(members)):
        size = 0
        for der in range(players):
            shares[twins[der]] += members[row, der]
            size += members[row, der]
        for der in range(players):
            share = shares[twins[der]] / sizes[twins[der]]
            directions[len(kept) + row, der] = (share - size / everyone) * active[der]
        for twin in range(len(shares)):
            shares[twin] = 0.0


@kernel
def _overlaps(directions: Floats, rows: int, former: Floats, kept: Ints) -> Floats:
    """Only those of the new rows are worked out: eight of them against four others at a time."""
    players, width = directions.shape[1], lanes.padded(rows)
    overlaps = lanes.aligned_zeros(rows * width).reshape(rows, width)
    for row in range(len(kept)):
        for other in range(len(kept)):
            overlaps[row, other] = former[kept[row], kept[other]]
    eight, square = lanes.aligned_zeros(players * WIDTH), lanes.aligned_zeros(4 * WIDTH)
    for new in range(len(kept), rows, WIDTH):
        stop = min(new + WIDTH, rows)
        for der in range(players):
            for lane in range(WIDTH):
                eight[der * WIDTH + lane] = directions[new + lane, der]
        for other in range(0, stop, 4):
            first = second = third = fourth = lanes.spread(0.0)
            for der in range(players):
                own = load(eight, der * WIDTH)
                first = first + own * directions[other, der]
                second = second + own * directions[other + 1, der]
                third = third + own * directions[other + 2, der]
                fourth = fourth + own * directions[other + 3, der]
            store(square, 0, first)
            store(square, WIDTH, second)
            store(square, 2 * WIDTH, third)
            store(square, 3 * WIDTH, fourth)
            for each in range(other, min(other + 4, stop)):
                for row in range(new, stop):
                    overlaps[row, each] = overlaps[each, row] = square[(each - other) * WIDTH + row - new]
    return overlaps


@kernel
def _move(directions: Floats, pulls: Floats) -> Floats:
    move = np.zeros(directions.shape[1])
    for row in range(len(pulls)):
        direction, pull = directions[row], pulls[row]
        if pull != 0:
            for der in range(len(move)):
                move[der] += pull * direction[der]
    return move
