"""Fewer instants that still draw the same curves."""

import heapq
from itertools import pairwise

import numpy as np

from app.engine.arrays import Floats, Ints

MAX_POINTS = 240
PRECISION = 5e-4  # of each curve's own peak


def drawing_points(time_s: Floats, curves: Floats, always_s: float = 0.0) -> Ints:
    """The indexes at which straight lines stay within PRECISION of all curves (curves, instants).

    Douglas and Peucker's method, worst stretch first, so that stopping at MAX_POINTS loses the least.
    """
    peaks = np.abs(curves).max(axis=1)
    scaled = np.ascontiguousarray((curves / np.where(peaks > 0, peaks, 1.0)[:, None]).T)
    kept = sorted({0, int(np.searchsorted(time_s, always_s)), len(time_s) - 1})
    stretches: list[tuple[float, int, int, int]] = []

    def examine(first: int, last: int) -> None:
        if last - first > 1:
            along = (time_s[first:last] - time_s[first]) / (time_s[last] - time_s[first])
            line = scaled[first] + along[:, None] * (scaled[last] - scaled[first])
            errors = np.abs(scaled[first:last] - line).max(axis=1)
            if errors.max() > PRECISION:
                heapq.heappush(stretches, (-errors.max(), first, first + int(errors.argmax()), last))

    for first, last in pairwise(kept):
        examine(first, last)
    while stretches and len(kept) < MAX_POINTS:
        _, first, worst, last = heapq.heappop(stretches)
        kept.append(worst)
        examine(first, worst)
        examine(worst, last)
    return np.sort(kept)
