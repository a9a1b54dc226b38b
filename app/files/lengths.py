"""How long each row lasts, where a file gives one time for it."""

from datetime import timedelta

import numpy as np
from numpy.typing import NDArray

from app.files.cells import Row
from app.files.errors import FileError

HOUR_S = 3600
Seconds = NDArray[np.int64]

_USUAL_STEPS_S = (3600, 1800, 1200, 900, 600, 300, 180, 120, 60)
_MOST = 0.8  # of the rows


def steadied(times_s: Seconds, notes: list[str]) -> Seconds:
    """A logger writes a little late or early. Its times are put back on the step that it aims for."""
    distinct = np.unique(times_s)
    distances = np.diff(distinct)
    if not len(distances):
        return times_s
    usual_s = int(np.median(distances))
    if not (distinct % 60).any() and not (distances % min(usual_s, 300)).any():
        return times_s
    for step_s in (step_s for step_s in _USUAL_STEPS_S if step_s <= 1.2 * usual_s):
        on_step = (times_s + step_s // 2) // step_s * step_s
        near = np.abs(on_step - times_s) <= min(step_s / 4, max(59, step_s / 15))
        moved = np.where(near, on_step, times_s)
        if near.mean() >= _MOST and len(np.unique(moved)) == len(distinct):
            if shift_s := np.abs(moved - times_s).max():
                notes.append(f"Times that lay up to {shift_s} s off their step were read as on it.")
            return moved
    return times_s


def until_next(times_s: Seconds) -> Seconds:
    """The last row has no next one, and gets a second: too little to complete an hour that it opens."""
    distinct, inverse = np.unique(times_s, return_inverse=True)
    return np.append(np.diff(distinct), 1)[inverse]


def row_lengths(times_s: Seconds, rows: list[Row], resolution: timedelta | None, notes: list[str]) -> Seconds:
    distinct, inverse = np.unique(times_s, return_inverse=True)
    distances = np.diff(distinct)
    step_s = int(distances.min()) if len(distances) else HOUR_S
    if resolution is not None:
        if len(distances) and resolution.total_seconds() > step_s:
            row = rows[int(np.argmax(inverse == distances.argmin() + 1))]
            raise FileError(f"Row {row.number} is {step_s} s from another, which is less than `resolution`.")
        return np.full(len(times_s), int(resolution.total_seconds()))
    if step_s > HOUR_S:
        raise _too_coarse(distances)
    if (distances == step_s).all():
        return np.full(len(times_s), step_s)
    usual_s = int(np.median(distances))
    about_usual = np.abs(distances - usual_s) <= usual_s / 10 + 1
    if about_usual.mean() >= _MOST and (distances % step_s).any() and len(set(distances[about_usual])) > 1:
        notes.append(f"The rows are about {usual_s} s apart, and each was read as lasting until the next.")
        lengths_s = np.append(np.where(distances < 1.5 * usual_s, distances, usual_s), usual_s)
        return lengths_s.clip(max=HOUR_S)[inverse]
    lengths_s = _changing_steps(distinct, distances)
    if len(distances) > 2 and np.mean(distances % lengths_s[:-1] > 0) > 0.5:
        raise FileError(
            "The rows come at uneven times, so it is not known how long each lasts. If each value "
            "holds until "
            "the next row, give `stamps=change`. If they are a meter's running total, give `cumulative=true`."
        )
    if len(steps_s := np.unique(lengths_s)) > 1:
        notes.append(f"The file mixes steps of {' and '.join(f'{s / 60:g}' for s in steps_s[:6])} minutes.")
    return lengths_s[inverse]


def _too_coarse(distances: Seconds) -> FileError:
    apart = (
        f"The rows are {distances.min() / HOUR_S:g} hours or more apart, and steps must be an hour or less."
    )
    # Rows at even distances are that long. Calling them hours would store a day's energy as an hour's.
    if distances.min() >= 23 * HOUR_S or (len(distances) > 1 and np.ptp(distances) <= HOUR_S):
        return FileError(f"{apart} Export the series by the hour or the quarter, with a row for each step.")
    return FileError(f"{apart} If each row is one hour and the others are missing, give `resolution=PT1H`.")


def _changing_steps(times_s: Seconds, distances: Seconds) -> Seconds:
    """A distance longer than the shortest is a longer step if it is kept up. Else rows are missing."""
    run_starts = np.flatnonzero(np.diff(distances, prepend=-1))
    run_counts = np.diff(run_starts, append=len(distances))
    count = np.repeat(run_counts, run_counts)
    at_an_end = np.repeat((run_starts == 0) | (run_starts == run_starts[-1]), run_counts)
    kept_up = (count * distances >= HOUR_S) & (count >= np.where(at_an_end, 2, 4)) & (distances <= HOUR_S)
    is_step = (distances == distances.min()) | (kept_up & (times_s[:-1] % distances == 0))
    known_s = np.append(np.where(is_step, distances, 0), 0)
    # Two rows that are each alone in their hours are hourly. One such row between finer ones lacks the rest.
    to_next_s = np.append(distances, HOUR_S)
    alone = (times_s % HOUR_S == 0) & (to_next_s >= HOUR_S)
    pairs = alone[:-1] & alone[1:] & (distances == HOUR_S)
    known_s[np.append(pairs, False) | np.insert(pairs, 0, False)] = HOUR_S

    places = np.flatnonzero(known_s)
    following = np.searchsorted(places, np.arange(len(times_s)))
    before_s, after_s = (known_s[places[(following + shift).clip(0, len(places) - 1)]] for shift in (-1, 0))
    ends_run = np.insert(known_s[:-1] == distances, 0, False) & (to_next_s >= before_s)
    inherited_s = np.where(ends_run, before_s, np.minimum(np.minimum(before_s, after_s), to_next_s))
    return np.where(known_s > 0, known_s, inherited_s)
