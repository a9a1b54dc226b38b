"""From steps of an hour or less to hours."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from app.files.errors import FileError
from app.files.limits import MAX_SPAN_HOURS

_HOUR_S = 3600
_Ints = NDArray[np.int64]


class NothingToStore(FileError):
    """The series is sound, but has no value for any whole hour."""


@dataclass(frozen=True)
class Hourly:
    """Hours are counted from the Unix epoch, in rising order."""

    epoch_hours: _Ints  # those that are covered from start to end
    values: NDArray[np.float64]  # one for each of those hours, or one row if there were several columns
    partial_hours: _Ints
    gap_hours: _Ints  # within the series, with no value at all

    @property
    def starts(self) -> list[datetime]:
        return hour_starts(self.epoch_hours)


def hour_starts(epoch_hours: _Ints | Sequence[int]) -> list[datetime]:
    return [datetime.fromtimestamp(int(hour) * _HOUR_S, UTC) for hour in epoch_hours]


def lowest_by_hour(start_s: _Ints, end_s: _Ints, values: NDArray[np.float64]) -> Hourly:
    """The lowest value within each hour, since capacity must be held throughout.

    `values` has a row for each step. A step with NaN in any column covers nothing. Steps may overlap, and
    come in any order.
    """
    first_hour = int(start_s.min()) // _HOUR_S
    span = (int(end_s.max()) - 1) // _HOUR_S - first_hour + 1
    refuse_long_span(span)
    known = np.flatnonzero(~np.isnan(values).reshape(len(values), -1).any(axis=1))
    known = known[np.argsort(start_s[known], kind="stable")]
    start_s, end_s = start_s[known] - first_hour * _HOUR_S, end_s[known] - first_hour * _HOUR_S

    touched, slots = np.unique(np.concatenate([start_s, end_s - 1]) // _HOUR_S, return_inverse=True)
    lowest = np.full((len(touched), *values.shape[1:]), np.inf)
    for slot in np.split(slots, 2):  # a step reaches into two hours at most
        np.minimum.at(lowest, slot, values[known])

    # Count each second once: a step adds only what lies beyond all the steps before it.
    fresh_s = np.maximum(start_s, np.maximum.accumulate(np.insert(end_s, 0, 0))[:-1])
    boundary_s = (start_s // _HOUR_S + 1) * _HOUR_S
    before = np.minimum(end_s, boundary_s) - fresh_s
    after = end_s - np.maximum(fresh_s, boundary_s)
    covered_s = np.bincount(slots, np.concatenate([before, after]).clip(0), len(touched))

    whole = covered_s == _HOUR_S
    gaps = np.setdiff1d(np.arange(span), touched, assume_unique=True)
    return Hourly(touched[whole] + first_hour, lowest[whole], touched[~whole] + first_hour, gaps + first_hour)


def mean_by_hour(start_s: _Ints, end_s: _Ints, values: NDArray[np.float64]) -> Hourly:
    """The mean over time within each hour, as for a price. A step that comes twice counts once."""
    covered = lowest_by_hour(start_s, end_s, values)
    known = ~np.isnan(values)
    steps, first = np.unique(np.column_stack([start_s, end_s])[known], axis=0, return_index=True)
    start_s, end_s, values = steps[:, 0], steps[:, 1], values[known][first]
    cut_s = np.minimum(end_s, (start_s // _HOUR_S + 1) * _HOUR_S)
    hours, slots = np.unique(np.concatenate([start_s, cut_s]) // _HOUR_S, return_inverse=True)
    weights = np.concatenate([cut_s - start_s, end_s - cut_s]) / _HOUR_S
    whole = np.searchsorted(hours, covered.epoch_hours)
    means = np.bincount(slots, weights * np.tile(values, 2))[whole] / np.bincount(slots, weights)[whole]
    # Rounding takes off the noise of the sum. An hour of one value keeps it to the last digit.
    return replace(covered, values=np.where(means == covered.values, means, means.round(9)))


def refuse_long_span(hours: int) -> None:
    if hours > MAX_SPAN_HOURS:
        raise FileError(f"The series spans more than {MAX_SPAN_HOURS:,} hours. Check its times.")


def require_hours(hourly: Hourly) -> None:
    """Refuse a series that leaves nothing to store."""
    if len(hourly.epoch_hours):
        return
    if not len(hourly.partial_hours):
        raise NothingToStore("The series has no values: every one is empty.")
    first = hour_starts(hourly.partial_hours[:1])[0]
    raise NothingToStore(
        f"No hour is covered in full. The hour from {first:%Y-%m-%dT%H:%MZ} is only partly covered, "
        "and the rest of an hour is never guessed."
    )
