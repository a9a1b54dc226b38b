"""Where in a sheet the table is: what stands above it, its header, its rows and its time columns."""

import re
from collections import Counter
from dataclasses import dataclass

from app.files.cells import Cell, Row, too_long
from app.files.errors import FileError, quoted
from app.files.limits import MAX_CELLS
from app.files.numbers import is_not_finite, is_number
from app.files.stamps import is_counted_time, is_stamp
from app.files.units import unit_named

START_WORDS = frozenset(["start", "starttime", "from", "begin", "beginning", "alkuaika", "alku", "von"])
END_WORDS = frozenset(["end", "endtime", "ending", "to", "until", "loppuaika", "lopetusaika", "loppu", "bis"])
CLOCK_WORDS = frozenset(["time", "hour", "clock", "aika", "klo", "kellonaika", "tunti", "zeit", "uhrzeit"])
TIME_WORDS = (
    START_WORDS
    | END_WORDS
    | CLOCK_WORDS
    | {"timestamp", "datetime", "date", "day", "mtu", "period", "utc", "epoch", "aikaleima", "datum", "tid"}
)
_SUMMARY = re.compile(r"\W*(grand |sub)?(total|sum|average|avg|mean|min|max|count|yhteensä|keskiarvo)", re.I)
_SAMPLE_ROWS = 300


@dataclass(frozen=True)
class Layout:
    above: list[Row]  # titles and export details
    names: list[str]  # "" where a column has none
    under_names: list[Row]  # rows of units
    rows: list[Row]
    time_columns: list[int]
    notes: list[str]


def words_of(name: str) -> list[str]:
    """The words of a heading in lower case, however it is joined: "startTime", "START_TIME"."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower())


def text_of(cell: Cell) -> str:
    return f"{cell:g}" if isinstance(cell, float) else " ".join(cell.split())


def find_layout(rows: list[Row]) -> Layout:
    sample = rows[:_SAMPLE_ROWS]
    counted = _counted_time_columns(sample)

    def is_time(row: Row, index: int) -> bool:
        return is_stamp(row.cell(index)) or (index in counted and is_counted_time(row.cell(index)))

    def has_value(row: Row) -> bool:
        return any(_is_value(cell) and not is_time(row, i) for i, cell in enumerate(row.cells))

    voters = [row for row in sample if has_value(row)] or sample
    votes = Counter(i for row in voters for i in range(len(row.cells)) if is_time(row, i))
    if not votes:
        raise FileError(
            "No rows with a date and time were found. "
            "The file needs a column of times, such as 2025-04-05T13:00Z, and a column of values."
        )
    time_columns = sorted(index for index, count in votes.items() if 2 * count > max(votes.values()))
    anchor = time_columns[0]
    first = rows.index(next(row for row in voters if is_time(row, anchor)))
    while first > 0 and is_time(rows[first - 1], anchor):
        first -= 1
    header = _header_position(rows[:first], anchor)
    if header is None:
        first = next((p for p in range(first) if _is_broken_data(rows[p], rows[first], anchor)), first)
        above, names, under_names = rows[:first], [], []
    else:
        above, names = rows[:header], [text_of(cell) for cell in rows[header].cells]
        first = next((p for p in range(header + 1, first) if has_value(rows[p])), first)
        under_names = rows[header + 1 : first]

    notes: list[str] = []
    body = []
    for row in rows[first:]:
        opens_with_digit = text_of(row.cell(anchor))[:1].isdigit()
        if opens_with_digit or is_time(row, anchor):
            body.append(row)
        elif header is not None and row.cells == rows[header].cells:
            continue  # files joined end to end
        elif has_value(row) and not any(isinstance(c, str) and _SUMMARY.match(c) for c in row.cells):
            body.append(row)  # so that it is refused for its time
        elif len(notes) < 5:
            label = next(cell for cell in row.cells if cell != "")
            notes.append(f"Row {row.number} ({quoted(label)}) has no time, and was left out.")
    names = _padded(names, body, time_columns)
    if len(names) * len(body) > 2 * MAX_CELLS:  # short rows under a wide header
        raise too_long()
    return Layout(above, names, under_names, body, time_columns, notes)


def _is_value(cell: Cell) -> bool:
    return is_number(cell) or is_not_finite(cell)


def _names_a_time(cell: Cell) -> bool:
    return isinstance(cell, str) and not TIME_WORDS.isdisjoint(words_of(cell))


def _counted_time_columns(sample: list[Row]) -> set[int]:
    """Columns of serial days or Unix seconds. Only a heading tells them from values."""
    if any(map(is_stamp, sample[-1].cells)) and len(sample) > 2 and any(map(is_stamp, sample[-2].cells)):
        return set()
    return {
        index
        for position, row in enumerate(sample)
        for index, cell in enumerate(row.cells)
        if _names_a_time(cell)
        and len(words_of(str(cell))) <= 3
        and any(is_counted_time(below.cell(index)) for below in sample[position + 1 : position + 3])
    }


def _header_position(above: list[Row], anchor: int) -> int | None:
    def could_be_header(row: Row) -> bool:
        filled = [index for index, cell in enumerate(row.cells) if cell != ""]
        return any(i != anchor for i in filled) and len(row.cells) > 1 and not any(map(is_stamp, row.cells))

    def only_units(row: Row) -> bool:
        others = [text_of(cell) for index, cell in enumerate(row.cells) if index != anchor]
        named = [cell for cell in others if cell.strip("-[]()")]
        return 2 * sum(unit_named(cell) is not None for cell in named) >= max(len(named), 1)

    candidates = [position for position, row in enumerate(above) if could_be_header(row)]
    named = [position for position in candidates if _names_a_time(above[position].cell(anchor))]
    wordy = [position for position in candidates if not _is_broken_data(above[position], None, anchor)]
    if named and not (wordy and wordy[-1] > named[-1] + 1):
        header = named[-1]
    elif wordy:
        header = wordy[-1]
    elif candidates and _is_numbered_header(above[candidates[-1]], anchor):
        return candidates[-1]
    else:
        return None
    if header - 1 in candidates and only_units(above[header]) and not only_units(above[header - 1]):
        label = above[header - 1].cell(anchor)
        if label == "" or _names_a_time(label) or not _names_a_time(above[header].cell(anchor)):
            return header - 1
    return header


def _is_numbered_header(row: Row, anchor: int) -> bool:
    """Member numbers or quantile levels, as pandas writes them over a nameless index: ",0.1,0.5,0.9"."""
    names = [text_of(cell) for index, cell in enumerate(row.cells) if index != anchor]
    is_levels = len(names) > 1 and all(name.startswith("0.") for name in names) and names == sorted(names)
    is_count = names == [str(number) for number in range(len(names))]
    return (is_levels or is_count) and not re.search(r"\d", text_of(row.cell(anchor)))


def _is_broken_data(row: Row, like: Row | None, anchor: int) -> bool:
    """A row of values whose time cannot be read. It must be refused, not taken for a title or a header."""
    same_shape = like is None or len(row.cells) == len(like.cells)
    values = [cell for index, cell in enumerate(row.cells) if index != anchor and _is_value(cell)]
    return same_shape and bool(values)


def _padded(names: list[str], body: list[Row], time_columns: list[int]) -> list[str]:
    """One name for each column. A value beyond the header usually means that the cells have shifted."""
    if not names:
        return [""] * max(time_columns[-1] + 1, *(len(row.cells) for row in body))
    width = max(max(index for index, name in enumerate(names) if name), time_columns[-1]) + 1
    for row in body:
        if len(row.cells) > width and any(map(is_number, row.cells[width:])):
            raise FileError(
                f"Row {row.number} has more values than the header has names. If the numbers have decimal "
                "commas, separate the columns with semicolons."
            )
    return (names + [""] * width)[:width]
