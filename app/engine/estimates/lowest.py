"""The first few places of a stable sort, without sorting the rest."""

import numpy as np

from app.engine import lanes
from app.engine.arrays import Floats, Ints
from app.engine.kernel import inner_kernel, kernel
from app.engine.lanes import WIDTH

_SHORT = 64  # a stretch that is quicker to rank than to split


@kernel
def lowest(values: Floats, wanted: int) -> Ints:
    """As `np.argsort(values, kind="stable")[:wanted]`. It is a quicksort that leaves out what lies beyond."""
    count = len(values)
    order, work, keys = np.arange(count), np.empty((3, count + 1), dtype=np.int64), np.empty(count + WIDTH)
    former, starts, stops = work[0], work[1], work[2]
    starts[0], stops[0], waiting = 0, count, 1
    while waiting:
        waiting -= 1
        start, stop = starts[waiting], stops[waiting]
        if start >= wanted or stop - start < 2:
            continue
        stretch = order[start:stop]
        for place in range(len(stretch)):
            former[place], keys[place] = stretch[place], values[stretch[place]]
        if len(stretch) <= _SHORT:
            _rank(keys, former, stretch)
        else:
            below, above = _split(keys, former, stretch)
            starts[waiting], stops[waiting] = start, start + below
            starts[waiting + 1], stops[waiting + 1] = stop - above, stop
            waiting += 2
    return order[: min(wanted, count)]


@inner_kernel
def _rank(keys: Floats, former: Ints, stretch: Ints) -> None:
    lanes.store(keys, len(stretch), np.inf)
    for place in range(len(stretch)):
        stretch[place] = -1
    for place in range(len(stretch)):
        rank = 0
        for others in range(0, len(stretch), WIDTH):
            rank += lanes.count(lanes.load(keys, others) < keys[place])
        while stretch[rank] >= 0:  # an equal that came earlier
            rank += 1
        stretch[rank] = former[place]


@inner_kernel
def _split(keys: Floats, former: Ints, stretch: Ints) -> tuple[int, int]:
    """Into those below a pivot, its equals, and those above. Returns the numbers below and above."""
    pivot, below, above = keys[len(stretch) // 2], 0, 0
    for place in range(len(stretch)):
        below += keys[place] < pivot
        above += keys[place] > pivot
    low, middle, high = 0, below, len(stretch) - above
    for place in range(len(stretch)):
        under, over = int(keys[place] < pivot), int(keys[place] > pivot)
        stretch[middle + under * (low - middle) + over * (high - middle)] = former[place]
        low, middle, high = low + under, middle + 1 - under - over, high + over
    return below, above
