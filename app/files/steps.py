"""When each row of a table starts and ends."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo

import numpy as np
from numpy.typing import NDArray

from app.files.cells import Row
from app.files.errors import FileError
from app.files.layout import Layout, text_of, words_of
from app.files.local_time import end_seconds, is_skipped, to_seconds
from app.files.numbers import is_number
from app.files.options import ReadOptions
from app.files.stamps import date_order, read_stamps
from app.files.time_columns import time_cells
from app.files.zones import zone_in, zone_named

HOUR_S = 3600
Seconds = NDArray[np.int64]


@dataclass(frozen=True)
class Steps:
    rows: list[Row]
    start_s: Seconds
    end_s: Seconds
    zone: str
    columns: list[int]
    has_ends: bool  # the file or the sender said which end of a step its time is
    notes: list[str]


def read_steps(layout: Layout, options: ReadOptions) -> Steps:
    cells = time_cells(layout, options.time_column)
    rows, notes = layout.rows, []
    order = date_order(cells.times, rows, options.date_order)
    if order is not None:
        notes.append(f"Dates were read with the {'day' if order == 'dmy' else 'month'} first.")
    stamps = read_stamps(cells.times, rows, order)
    local = [stamp for stamp in stamps if stamp.tzinfo is None]
    zone = _zone(layout, cells.columns, options.timezone, local) if local else None

    def is_filler(position: int) -> bool:
        """Some exports keep an empty row for the hour that spring leaves out."""
        stamp = stamps[position]
        if zone is None or stamp.tzinfo is not None or not is_skipped(stamp, zone):
            return False
        return not any(is_number(c) for i, c in enumerate(rows[position].cells) if i not in cells.columns)

    kept = [position for position in range(len(rows)) if not is_filler(position)] or list(range(len(rows)))
    rows, stamps = [rows[p] for p in kept], [stamps[p] for p in kept]
    seconds = to_seconds(stamps, rows, zone, notes)
    start_s = np.array(seconds, dtype=np.int64)
    if cells.ends is not None:
        ends = read_stamps([cells.ends[p] for p in kept], rows, order)
        end_s = np.array([end_seconds(*row, zone) for row in zip(ends, stamps, seconds, strict=True)])
        end_s += np.where((end_s - start_s) % 60 == 59, 1, 0)  # 00:00:00 to 00:14:59
        end_s += np.where((end_s - start_s) % 900 == 840, 60, 0)  # 00:00 to 00:14
        _refuse_odd_lengths(end_s - start_s, rows)
    elif options.stamps == "end" or (options.stamps is None and cells.named_as_end):
        start_s, end_s = start_s - _lengths(-start_s, rows, options.resolution, notes), start_s
        notes.append("Each time was read as the end of its step.")
    else:
        end_s = start_s + _lengths(start_s, rows, options.resolution, notes)
    has_ends = cells.ends is not None or cells.named_as_end or options.stamps is not None
    return Steps(
        rows, start_s, end_s, str(zone) if zone else _offsets(stamps), cells.columns, has_ends, notes
    )


def _offsets(stamps: list[datetime]) -> str:
    offsets = sorted({stamp.utcoffset() or timedelta() for stamp in stamps})
    return ", ".join(str(timezone(offset)) for offset in offsets[:4])


def _zone(layout: Layout, columns: list[int], given: str | None, local: list[datetime]) -> tzinfo | None:
    stated = _stated_zone(layout, columns)
    chosen = zone_named(given) if given is not None else None
    if stated is None or chosen is None:
        return stated or chosen
    if any(stated.utcoffset(stamp) != chosen.utcoffset(stamp) for stamp in local):
        raise FileError(
            f"The file says that its times are in {stated}, but `timezone` says {chosen}. "
            "Leave the parameter out, or correct the file."
        )
    return chosen


def _stated_zone(layout: Layout, columns: list[int]) -> tzinfo | None:
    headings = [layout.names[index] for index in columns]
    headings += [text_of(row.cell(index)) for row in layout.under_names for index in columns]
    if zone := next(filter(None, map(zone_in, headings)), None):
        return zone
    for row, below in zip(layout.above, layout.above[1:], strict=False):
        for index, cell in enumerate(row.cells):
            # Open-Meteo keeps this one offset through the whole file, whatever zone it names beside it.
            offset = text_of(below.cell(index))
            is_offset = words_of(text_of(cell)) == ["utc", "offset", "seconds"]
            if is_offset and re.fullmatch(r"-?[0-5]?[0-9]{1,4}(\.0)?", offset):
                return timezone(timedelta(seconds=float(offset)))
    for row in layout.above:
        line = " ".join(map(text_of, row.cells))
        if label := re.search(r"time ?_?zone|times? (are )?in|aikavyöhyke", line, re.IGNORECASE):
            return zone_in(line[label.end() :])
    return None


def _refuse_odd_lengths(lengths_s: Seconds, rows: list[Row]) -> None:
    for position in np.flatnonzero((lengths_s <= 0) | (lengths_s > HOUR_S))[:1]:
        problem = "does not end after it starts" if lengths_s[position] <= 0 else "lasts more than an hour"
        raise FileError(f"Row {rows[position].number} {problem}. Steps must be an hour or less.")


def _lengths(times_s: Seconds, rows: list[Row], resolution: timedelta | None, notes: list[str]) -> Seconds:
    """How long each row lasts, where the file gives one time for it: the shortest distance between two."""
    distinct, inverse = np.unique(times_s, return_inverse=True)
    distances = np.diff(distinct)
    step_s = int(distances.min()) if len(distances) else HOUR_S
    if resolution is not None:
        if len(distances) and resolution.total_seconds() > step_s:
            row = rows[int(np.argmax(inverse == distances.argmin() + 1))]
            raise FileError(f"Row {row.number} is {step_s} s from another, which is less than `resolution`.")
        return np.full(len(times_s), int(resolution.total_seconds()))
    if step_s > HOUR_S:
        raise FileError(
            f"The rows are {step_s / HOUR_S:g} hours or more apart, and steps must be an hour or less. "
            "If each row is one hour and the others are missing, give `resolution=PT1H`."
        )
    lengths_s = np.full(len(distinct), step_s)
    # Where a series changes between hours and finer steps, a run of rows alone in their hours is hourly.
    # One such row between finer ones is an hour with steps missing.
    alone = (distinct % HOUR_S == 0) & (np.append(distances, HOUR_S) >= HOUR_S)
    pairs = alone[:-1] & alone[1:] & (distances == HOUR_S)
    hourly = np.append(pairs, False) | np.insert(pairs, 0, False)
    if step_s < HOUR_S and hourly.any():
        lengths_s[hourly] = HOUR_S
        notes.append(f"The file mixes steps: {hourly.sum()} rows that follow each other hourly last an hour.")
    return lengths_s[inverse]
