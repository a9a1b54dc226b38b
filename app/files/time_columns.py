"""Which columns hold each row's start and end."""

import re
from dataclasses import dataclass

from app.files import names as known
from app.files.cells import Cell, Row
from app.files.errors import FileError, listed, quoted
from app.files.layout import Layout, text_of, words_of
from app.files.stamps import is_clock, split_clocks, split_range
from app.files.zones import zone_in

_MIDNIGHT = re.compile(r"[T ]00:00(:00)?$")
_HAS_CLOCK = re.compile(r"\d:\d\d|\d[T ]\d")
_TIGHT_RANGE = re.compile(r"[T ](\d\d?):(\d\d)-(\d\d?):(\d\d)$", re.ASCII)
_HOUR_RANGE = re.compile(r"(\d\d?) ?[-–] ?(\d\d?)", re.ASCII)
_QUERY_RANGE = ("_start", "_stop")  # InfluxDB repeats the query's range on every row
_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class TimeCells:
    times: list[Cell]
    ends: list[Cell] | None
    named_as_end: bool  # the one time column says that it is the end of each step
    columns: list[int]  # those that were read


def time_cells(layout: Layout, wanted: str | None) -> TimeCells:
    index = _time_column(layout, wanted)
    times = [row.cell(index) for row in layout.rows]
    ends: list[Cell] | None = None
    columns = [index]
    if clocks := _clock_columns(layout, times):
        columns += clocks
        times, ends = _joined(times, layout.rows, clocks, layout.names[clocks[0]])
    elif ranges := _ranges(times):
        times = [start for start, _ in ranges]
        ends = [_dated(end, start) for start, end in ranges]
    elif (end_index := _end_column(layout, index)) is not None:
        columns.append(end_index)
        ends = [row.cell(end_index) for row in layout.rows]
    named_as_end = ends is None and any(_is_end(layout.names[column]) for column in columns)
    if ends is None and layout.names[index] == "_time" and "_stop" in layout.names:
        # The range leaves out its end, so only a window that is stamped at its end can have that time.
        stop = layout.names.index("_stop")
        named_as_end = any(row.cell(index) == row.cell(stop) for row in layout.rows)
    return TimeCells(times, ends, named_as_end, columns)


def _ranges(times: list[Cell]) -> list[list[str]]:
    """Each start and end, if every cell holds both."""
    if all(len(split_range(str(time))) == 2 for time in times):
        return [split_range(str(time)) for time in times]
    if all(map(_is_tight_range, times)) and (len(times) > 1 or "T" not in str(times[0])):
        return [str(time).rsplit("-", 1) for time in times]
    return []


def _is_tight_range(time: Cell) -> bool:
    """13:00-14:00 also reads as a time with an offset. But no offset keeps one step ahead of the clock."""
    found = _TIGHT_RANGE.search(str(time))
    if found is None:
        return False
    start_hour, start_minute, end_hour, end_minute = map(int, found.groups())
    return 0 < (60 * (end_hour - start_hour) + end_minute - start_minute) % 1440 <= 60


def _is_end(name: str) -> bool:
    words = words_of(name)
    return not known.END.isdisjoint(words) and known.START.isdisjoint(words)


def _time_column(layout: Layout, wanted: str | None) -> int:
    names = [layout.names[index] for index in layout.time_columns]
    words = {index: words_of(layout.names[index]) for index in layout.time_columns}
    if wanted is not None:
        for index in layout.time_columns:
            if words[index] == words_of(wanted):
                return index
        raise FileError(f"There is no time column {quoted(wanted)}. Times are in {listed(names)}.")
    if len(names) == 2 and not any(names):
        return layout.time_columns[0]
    choices = layout.time_columns
    variety = {index: len(layout.distinct(index)) for index in choices} if len(names) > 1 else {}
    for preferred in (
        [index for index in choices if layout.names[index] not in _QUERY_RANGE],
        [
            index
            for index, count in variety.items()
            if count > 1 or _clock_columns(layout, [layout.rows[0].cell(index)])
        ],
        [index for index in choices if not _is_end(layout.names[index])],
        [index for index in choices if known.ISSUED.isdisjoint(words[index])],
        [index for index in choices if not known.START.isdisjoint(words[index])],
        [index for index in choices if words[index][-1:] == ["utc"]],
        [index for index in choices if zone_in(layout.names[index])],
    ):
        choices = [index for index in choices if index in preferred] or choices
    if len(choices) > 1:
        raise FileError(f"There are times in {listed(names)}. Name one with `time_column`.")
    return choices[0]


def _end_column(layout: Layout, start: int) -> int | None:
    others = [index for index in layout.time_columns if index != start]
    if "_time" in layout.names:
        others = [index for index in others if layout.names[index] not in _QUERY_RANGE]
    if len(others) == 1 and not any(layout.names):
        return others[0]

    def qualifiers(index: int) -> set[str]:
        return set(words_of(layout.names[index])) - known.START - known.END

    ends = [index for index in others if _is_end(layout.names[index])]
    if len(ends) > 1 or len(others) > len(ends):  # "End (UTC)" belongs to "Start (UTC)"
        ends = [index for index in ends if qualifiers(index) == qualifiers(start)]
    return ends[0] if ends and not _is_end(layout.names[start]) else None


def _clock_columns(layout: Layout, dates: list[Cell]) -> list[int]:
    """The columns with the time of day, where the date stands alone in its own."""
    if any(_HAS_CLOCK.search(_MIDNIGHT.sub("", str(date))) for date in dates[:_SAMPLE_ROWS]):
        return []
    found = []
    for index, name in enumerate(layout.names):
        if index in layout.time_columns:
            continue
        cells = [text_of(row.cell(index)) for row in layout.rows[:_SAMPLE_ROWS]]
        headed = not known.CLOCK.isdisjoint(words_of(name)) and len(words_of(name)) <= 3
        if all(is_clock(cell) and (headed or ":" in cell) for cell in cells) or (
            headed and all(cell.isdigit() or _HOUR_RANGE.fullmatch(cell) for cell in cells)
        ):
            found.append(index)
    return sorted(found, key=lambda index: _is_end(layout.names[index]))[:2]


def _joined(
    dates: list[Cell], rows: list[Row], clocks: list[int], name: str
) -> tuple[list[Cell], list[Cell] | None]:
    days = [_MIDNIGHT.sub("", str(date)) for date in dates]
    parts = [[p for index in clocks for p in _clocks_in(text_of(row.cell(index)))] for row in rows]
    numbered = {part[0].lstrip("0") for part in parts}
    if all(part[0].isdigit() for part in parts) and "" not in numbered and not _is_end(name):
        raise FileError(
            f"The column {quoted(name)} may count hours from 0 or from 1. Write them as times, such as 13:00."
        )
    starts: list[Cell] = [f"{day} {part[0] or '?'}" for day, part in zip(days, parts, strict=True)]
    if any(len(part) < 2 for part in parts):
        return starts, None
    return starts, [_dated(part[1], day) for day, part in zip(days, parts, strict=True)]


def _clocks_in(text: str) -> list[str]:
    hours = _HOUR_RANGE.fullmatch(text)
    return [f"{hour}:00" for hour in hours.groups()] if hours else split_clocks(text)


def _dated(end: str, start: str) -> str:
    """An end given as a time of day, on its start's date."""
    if not is_clock(end):
        return end
    day = re.sub(r"[T ]\d\d?[:.]\d\d\S*$", "", start)
    return f"{day} {'24:00' if re.fullmatch(r'0?0[:.]00(:00)?', end) else end}"
