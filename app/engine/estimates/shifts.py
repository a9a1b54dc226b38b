"""The solver of `Pull`: shift pull from one coalition to another, a pair at a time."""

import numpy as np

from app.engine import lanes
from app.engine.arrays import Bools, Floats
from app.engine.kernel import inner_kernel, kernel
from app.engine.lanes import WIDTH, aligned_zeros, greater, load, store, where

_MOST_WORK = 2_000_000  # shifts × rows
_LEAST_DISTANCE = 1e-12
_ALMOST = 1 - 1e-12  # gains this near the best are compared one by one, where rounding decides
_BITS = 56


@kernel
def shift_pulls(
    overlaps: Floats, is_floor: Bools, pulls_mw: Floats, excesses_mw: Floats, tolerance_mw: float
) -> Floats:
    """New pulls: the coalitions that pull are the least satisfied, and the floors that pull are just met."""
    rows, width = overlaps.shape
    pulls, excesses, floors = aligned_zeros(width), aligned_zeros(width), aligned_zeros(width)
    own, scores = aligned_zeros(width), aligned_zeros(width)
    any_floor = False
    for row in range(rows):
        pulls[row], excesses[row], own[row] = pulls_mw[row], excesses_mw[row], overlaps[row, row]
        floors[row] = -np.inf if is_floor[row] else 0.0  # added to a score, it hides a floor
        any_floor |= is_floor[row]
    for row in range(rows, width):
        floors[row] = -np.inf
    _shift(overlaps, floors, any_floor, own, pulls, excesses, scores, tolerance_mw)
    return pulls[:rows]


@inner_kernel
def _shift(
    overlaps: Floats,
    floors: Floats,
    any_floor: bool,
    own: Floats,
    pulls: Floats,
    excesses: Floats,
    scores: Floats,
    tolerance: float,
) -> None:
    rows, width = overlaps.shape
    for _ in range(_MOST_WORK // rows):
        worst = _least_satisfied(excesses, floors, scores)
        floor, floor_gap = _most_missed_floor(excesses, floors, pulls, scores) if any_floor else (0, 0.0)
        widest_gap, best_gain = _gains(overlaps[worst], own, worst, excesses, floors, pulls, scores)
        if max(widest_gap, floor_gap) <= tolerance:
            return
        if floor_gap > widest_gap:
            amount = max(-excesses[floor] / max(own[floor], _LEAST_DISTANCE), -pulls[floor])
            _add_to_one(pulls, floor, amount)
            for row in range(0, width, WIDTH):
                store(excesses, row, load(excesses, row) + load(overlaps, floor * width + row) * amount)
            continue
        giver, gain, amount = worst, 0.0, 0.0
        row = _next_reaching(scores, best_gain * _ALMOST, 0)
        while row < rows:
            gap = excesses[row] - excesses[worst]
            distance = max(own[worst] + own[row] - 2 * overlaps[worst, row], _LEAST_DISTANCE)
            if scores[row] > 0 and gap * gap > gain * distance:
                giver, gain, amount = row, scores[row], min(gap / distance, pulls[row])
            row = _next_reaching(scores, best_gain * _ALMOST, row + 1)
        _add_to_one(pulls, worst, amount)
        _add_to_one(pulls, giver, -amount)
        for row in range(0, width, WIDTH):
            towards = load(overlaps, worst * width + row) - load(overlaps, giver * width + row)
            store(excesses, row, load(excesses, row) + towards * amount)


@inner_kernel
def _add_to_one(array: Floats, row: int, amount: float) -> None:
    """As lanes: a processor is slow to load eight of which it has just stored one."""
    first = row // WIDTH * WIDTH
    number, old = lanes.counting_from(float(first)), load(array, first)
    store(array, first, where((number >= float(row)) & (number <= float(row)), old + amount, old))


@inner_kernel
def _least_satisfied(excesses: Floats, floors: Floats, scores: Floats) -> int:
    best = lanes.spread(-np.inf)
    for row in range(0, len(excesses), WIDTH):
        score = load(floors, row) - load(excesses, row)
        store(scores, row, score)
        best = greater(best, score)
    return _next_reaching(scores, lanes.most(best), 0)


@inner_kernel
def _most_missed_floor(excesses: Floats, floors: Floats, pulls: Floats, gaps: Floats) -> tuple[int, float]:
    """A floor that pulls is also missed by too much pay."""
    widest = lanes.spread(0.0)
    for row in range(0, len(excesses), WIDTH):
        excess = load(excesses, row)
        gap = where(load(pulls, row) > 0.0, greater(excess, excess * -1.0), excess * -1.0)
        gap = where(load(floors, row) < 0.0, gap, 0.0)
        store(gaps, row, gap)
        widest = greater(widest, gap)
    return _next_reaching(gaps, lanes.most(widest), 0), lanes.most(widest)


@inner_kernel
def _gains(
    shared: Floats, own: Floats, worst: int, excesses: Floats, floors: Floats, pulls: Floats, gains: Floats
) -> tuple[float, float]:
    """What a shift from each row to the worst would gain. Returns the widest gap to it, and the best gain."""
    widest = best = lanes.spread(0.0)
    for row in range(0, len(excesses), WIDTH):
        gap = where(load(pulls, row) + load(floors, row) > 0.0, load(excesses, row) - excesses[worst], 0.0)
        distance = greater(load(own, row) + own[worst] - load(shared, row) * 2.0, _LEAST_DISTANCE)
        gain = gap * gap / distance
        store(gains, row, gain)
        widest, best = greater(widest, gap), greater(best, gain)
    return lanes.most(widest), lanes.most(best)


@inner_kernel
def _next_reaching(scores: Floats, level: float, start: int) -> int:
    """The first row from the start on whose score is at least this, or else the number of rows."""
    for first in range(start // _BITS * _BITS, len(scores), _BITS):
        reaching = 0
        for row in range(first, min(first + _BITS, len(scores)), WIDTH):
            reaching |= lanes.bits(load(scores, row) >= level) << row - first
        reaching &= -1 << max(start - first, 0)
        if reaching:
            return first + lanes.lowest_bit(reaching)
    return len(scores)
