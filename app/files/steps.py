"""When each row of a table starts and ends."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone

import numpy as np

from app.files import names
from app.files.cells import Row
from app.files.errors import FileError, quoted
from app.files.hourly import refuse_long_span
from app.files.layout import Layout, text_of, words_of
from app.files.lengths import HOUR_S, Seconds, row_lengths, steadied, until_next
from app.files.local_time import end_seconds, is_skipped, to_seconds
from app.files.numbers import is_number
from app.files.options import DateOrder, ReadOptions
from app.files.stamps import date_order, read_stamps
from app.files.stated_zone import with_zones_of_rows, zone_of
from app.files.time_columns import time_cells

_DURATION = re.compile(r"(?:pt?)?(\d{1,5}) ?(s|sec|m|min|minutes?|h|hours?|d)", re.IGNORECASE | re.ASCII)
_SECONDS_IN = {"s": 1, "m": 60, "h": HOUR_S, "d": 24 * HOUR_S}


@dataclass(frozen=True)
class Steps:
    rows: list[Row]
    start_s: Seconds
    end_s: Seconds
    zone: str
    columns: list[int]
    has_ends: bool  # the file or the sender said which end of a step its time is
    notes: list[str]
    has_lengths: bool = False  # a column says how long each row lasts


def read_steps(layout: Layout, options: ReadOptions) -> Steps:
    cells = time_cells(layout, options.time_column)
    rows, notes = layout.rows, []
    order = date_order(cells.times, rows, options.date_order or _order_in_header(layout, cells.columns[0]))
    if order is not None:
        notes.append(f"Dates were read with the {'day' if order == 'dmy' else 'month'} first.")
    stamps = with_zones_of_rows(layout, read_stamps(cells.times, rows, order))
    local = [stamp for stamp in stamps if stamp.tzinfo is None]
    zone = zone_of(layout, cells.columns, options.timezone, local) if local else None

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
    stated_s = _stated_lengths(layout, rows, options.resolution)
    if cells.ends is not None:
        ends = read_stamps([cells.ends[p] for p in kept], rows, order)
        end_s = np.array([end_seconds(*row, zone) for row in zip(ends, stamps, seconds, strict=True)])
        end_s += np.where((end_s - start_s) % 60 == 59, 1, 0)  # 00:00:00 to 00:14:59
        end_s += np.where((end_s - start_s) % 900 == 840, 60, 0)  # 00:00 to 00:14
        _refuse_odd_lengths(end_s - start_s, rows)
    if options.cumulative:  # each row is a reading at an instant, and its step runs to the next reading
        start_s = steadied(start_s, notes) if cells.ends is None else end_s
        end_s = start_s + np.where((lengths_s := until_next(start_s)) > HOUR_S, 1, lengths_s)
    elif cells.ends is not None:
        pass
    elif options.stamps == "change":
        rows, start_s, end_s = _cut_at_hours(rows, start_s, start_s + until_next(start_s))
        notes.append("Each value was read as holding until the next row.")
    else:
        are_ends = options.stamps == "end" or (options.stamps is None and cells.named_as_end)
        times_s = steadied(start_s, notes)
        if stated_s is None:
            lengths_s = row_lengths(-times_s if are_ends else times_s, rows, options.resolution, notes)
        else:
            _refuse_odd_lengths(lengths_s := stated_s, rows)
        start_s, end_s = (times_s - lengths_s, times_s) if are_ends else (times_s, times_s + lengths_s)
        notes += ["Each time was read as the end of its step."] * are_ends
    has_ends = cells.ends is not None or cells.named_as_end or options.stamps is not None
    zone_name = str(zone) if zone else _offsets(stamps)
    return Steps(rows, start_s, end_s, zone_name, cells.columns, has_ends, notes, stated_s is not None)


def _order_in_header(layout: Layout, index: int) -> DateOrder | None:
    """As inverters write it over their times: "DD/MM/YYYY hh:mm"."""
    found = re.search(r"(dd\W?mm|mm\W?dd)\W?yy", " ".join(layout.headings(index)).lower())
    return None if found is None else "dmy" if found[1].startswith("d") else "mdy"


def _offsets(stamps: list[datetime]) -> str:
    offsets = sorted({stamp.utcoffset() or timedelta() for stamp in stamps})
    return ", ".join(str(timezone(offset)) for offset in offsets[:4])


def _stated_lengths(layout: Layout, rows: list[Row], resolution: timedelta | None) -> Seconds | None:
    """From a column such as Datahub's "Resoluutio", with PT15M or PT1H on each row."""
    for index, name in enumerate(layout.names):
        if names.STEP.isdisjoint(words_of(name)):
            continue
        found = {cell: _DURATION.fullmatch(text_of(cell)) for cell in layout.distinct(index)}
        lengths_s = {cell: int(m[1]) * _SECONDS_IN[m[2][0].lower()] for cell, m in found.items() if m}
        if len(lengths_s) < len(found):
            continue
        if any(str(cell).upper() == "P1M" for cell in found):
            raise FileError("Each row is a month. Export the series by the hour or the quarter.")
        if resolution and {resolution.total_seconds()} != set(lengths_s.values()):
            raise FileError(
                f"The column {quoted(name)} says how long each row lasts. Leave `resolution` out."
            )
        return np.array([lengths_s[row.cell(index)] for row in rows])
    return None


def _refuse_odd_lengths(lengths_s: Seconds, rows: list[Row]) -> None:
    for position in np.flatnonzero((lengths_s <= 0) | (lengths_s > HOUR_S))[:1]:
        problem = "does not end after it starts" if lengths_s[position] <= 0 else "lasts more than an hour"
        raise FileError(f"Row {rows[position].number} {problem}. Steps must be an hour or less.")


def _cut_at_hours(rows: list[Row], start_s: Seconds, end_s: Seconds) -> tuple[list[Row], Seconds, Seconds]:
    """A row that reaches into several hours becomes a step in each."""
    counts = (end_s - 1) // HOUR_S - start_s // HOUR_S + 1
    refuse_long_span(int(counts.sum()) - len(rows))
    of_row = np.repeat(np.arange(len(rows)), counts)
    hours = start_s[of_row] // HOUR_S + np.arange(len(of_row)) - (np.cumsum(counts) - counts)[of_row]
    starts, ends = (
        np.maximum(start_s[of_row], hours * HOUR_S),
        np.minimum(end_s[of_row], (hours + 1) * HOUR_S),
    )
    return [rows[position] for position in of_row], starts, ends
