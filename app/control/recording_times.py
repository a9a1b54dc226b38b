"""The times of a recording. Unlike a forecast's they have fractions of seconds, and need no date or zone."""

from datetime import UTC, datetime

import numpy as np

from app.engine.arrays import Floats
from app.engine.control.measured import MAX_GAP_S
from app.files.cells import Row, Sheet
from app.files.errors import FileError, listed, quoted
from app.files.layout import TIME_WORDS, Layout, find_layout, text_of, words_of
from app.files.numbers import Numbers, is_number
from app.files.options import ReadOptions
from app.files.stamps import date_order, is_clock, is_stamp, read_stamps
from app.files.steps import Steps
from app.files.time_columns import time_cells
from app.files.units import unit_named
from app.files.zones import zone_in, zone_named
from app.platform.errors import Invalid

_ELAPSED_WORDS = TIME_WORDS | {"t", "s", "sec", "secs", "seconds", "ms", "elapsed"}
_SECONDS_IN = {"ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3, "min": 60.0, "minutes": 60.0}
_UNIX_MILLISECONDS_FROM = 1e11
_MAX_SPAN_S = 366 * 86_400
_SAMPLE_ROWS = 300
_ANY_DAY = "2000-01-01"


def read_times(sheet: Sheet, options: ReadOptions, activation_time: str | None) -> tuple[Layout, Steps]:
    """The steps are instants, in whole microseconds since the activation."""
    if any(map(is_stamp, sheet.rows[:_SAMPLE_ROWS][-1].cells)) or _mostly_stamped(sheet.rows):
        layout = find_layout(sheet.rows)
        found = time_cells(layout, options.time_column)
        columns = found.columns
        stamps = read_stamps(
            found.times, layout.rows, date_order(found.times, layout.rows, options.date_order)
        )
        time_s, began = _since_stamp(stamps, layout, options, activation_time)
    else:
        layout = _undated_layout(sheet.rows, options.time_column)
        columns = layout.time_columns
        cells = [row.cell(columns[0]) for row in layout.rows]
        if ":" in str(cells[0]):
            stamps = read_stamps([f"{_ANY_DAY} {cell}" for cell in cells], layout.rows, None)
            at = activation_time and f"{_ANY_DAY} {activation_time}"
            time_s, began = _since_stamp(stamps, layout, options, at)
            if np.ptp(time_s) > 12 * 3600:
                raise FileError("The times of day seem to pass midnight. Write them with their dates.")
            began = began.removeprefix(f"{_ANY_DAY} ")
        else:
            time_s, began = _since_count(sheet, layout, options, activation_time)
    if np.abs(time_s).max() > _MAX_SPAN_S:
        raise FileError(f"Row {layout.rows[np.abs(time_s).argmax()].number} is over a year from {began}.")
    microseconds = np.round(time_s * 1e6).astype(np.int64)
    note = f"The activation began at {began}" + ("." if activation_time else "; `activation_time` moves it.")
    return layout, Steps(layout.rows, microseconds, microseconds, "", columns, False, [note])


def _mostly_stamped(rows: list[Row]) -> bool:
    """A date in a title does not make the table a dated one."""
    sample = rows[:_SAMPLE_ROWS]
    return 2 * sum(any(map(is_stamp, row.cells)) for row in sample) > len(sample)


def _undated_layout(rows: list[Row], wanted: str | None) -> Layout:
    """The table starts at the first row with two figures. Without a heading for it, time comes first."""
    figures = (sum(is_number(c) or is_clock(c) for c in row.cells) for row in rows[:_SAMPLE_ROWS])
    first = next((position for position, count in enumerate(figures) if count >= 2), None)
    if first is None:
        raise FileError(
            "No rows with a time and a power were found. The file needs columns such as time_s and "
            "power_mw, or DateTime, InsAcPow and CalcBaseline."
        )
    while first > 0 and is_number(rows[first - 1].cells[0]):  # samples without a value
        first -= 1
    header = first - 1
    if header > 0 and len(rows[header - 1].cells) > 1 and _holds_only_units(rows[header]):
        header -= 1
    names = [text_of(cell) for cell in rows[header].cells] if header >= 0 else []
    body = [row for row in rows[first:] if header < 0 or row.cells != rows[header].cells]
    names += [""] * (max(len(row.cells) for row in body) - len(names))
    if header >= 0 and any(
        is_number(c) for row in body for c in row.cells[max(len(rows[header].cells), 2) :]
    ):
        raise FileError(
            "Some rows have more values than the header has names. If the numbers have decimal commas, "
            "separate the columns with semicolons."
        )
    if wanted is not None:
        timed = [index for index, name in enumerate(names) if words_of(name) == words_of(wanted)]
        if not timed:
            raise FileError(f"There is no time column {quoted(wanted)}. The columns are {listed(names)}.")
    else:
        timed = [index for index, name in enumerate(names) if _ELAPSED_WORDS.intersection(words_of(name))]
        if len(timed) > 1:
            raise FileError(f"There are times in {listed([names[i] for i in timed])}. Give `time_column`.")
    return Layout(rows[: max(header, 0)], names, rows[header + 1 : first], body, timed[:1] or [0], [])


def _holds_only_units(row: Row) -> bool:
    texts = [text for cell in row.cells if (text := text_of(cell).strip("[]() "))]
    return all(unit_named(text) or text.lower() in {"s", "hz", *_SECONDS_IN} for text in texts)


def _since_count(
    sheet: Sheet, layout: Layout, options: ReadOptions, activation_time: str | None
) -> tuple[Floats, str]:
    """From running seconds, milliseconds or minutes."""
    index = layout.time_columns[0]
    numbers = Numbers(layout.rows, range(len(layout.names)), sheet.separator, options.decimal)
    counts = numbers.column(index, layout.names[index] or f"column {index + 1}")
    if np.isnan(counts).any():
        raise FileError(f"Row {layout.rows[np.isnan(counts).argmax()].number} has no time.")
    heading = " ".join([layout.names[index], *(text_of(row.cell(index)) for row in layout.under_names)])
    usual = 1e-3 if counts.min() > _UNIX_MILLISECONDS_FROM else 1.0
    seconds = next((_SECONDS_IN[word] for word in words_of(heading) if word in _SECONDS_IN), usual)
    if activation_time is None:
        began = 0.0 if counts.min() <= MAX_GAP_S / seconds else float(counts.min())
    elif is_number(activation_time) and "," not in activation_time:
        began = float(Numbers([Row(0, [activation_time])], [0], ",", "point").column(0, "activation_time")[0])
    else:
        raise Invalid("The file's times are numbers, so give one too, such as 12.5.", "activation_time")
    with np.errstate(over="ignore"):
        return (counts - began) * seconds, f"time {began:.15g}"


def _since_stamp(
    stamps: list[datetime], layout: Layout, options: ReadOptions, activation_time: str | None
) -> tuple[Floats, str]:
    named = (
        zone_named(options.timezone) if options.timezone else zone_in(layout.names[layout.time_columns[0]])
    )
    if activation_time is not None:
        try:
            stamps = [*read_stamps([activation_time], layout.rows[:1], options.date_order), *stamps]
        except FileError:
            raise Invalid("Write it as the file writes its times.", "activation_time") from None
    if named is None and len({stamp.tzinfo is None for stamp in stamps}) > 1:
        raise FileError("Some times have a zone and some have none. Give `timezone`, such as `timezone=UTC`.")
    unix_s = np.array([stamp.replace(tzinfo=stamp.tzinfo or named or UTC).timestamp() for stamp in stamps])
    began = 0 if activation_time is not None else int(unix_s.argmin())
    since_s = (unix_s - unix_s[began])[-len(layout.rows) :]
    return since_s.round(6), stamps[began].isoformat(" ", "milliseconds")
