"""Where in a sheet the table is: what stands above it, its header, its rows and its time columns."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import islice, zip_longest

from app.files import names as known
from app.files.cells import Cell, Row, too_long
from app.files.errors import FileError, quoted
from app.files.limits import MAX_CELLS
from app.files.numbers import is_not_finite, is_number, unit_of_cell
from app.files.stamps import is_counted_time, is_stamp
from app.files.units import unit_named

TIME_WORDS = known.START | known.END | known.CLOCK | known.MOMENT
_SAMPLE_ROWS = 300
_SAMPLE_CELLS = 20_000
_MOST_HEADER_ROWS = 12
_LONG_ID = re.compile(r"\d{12,}")


@dataclass(frozen=True)
class Layout:
    above: list[Row]  # titles and export details
    names: list[str]  # "" where a column has none
    under_names: list[Row]  # rows of units
    rows: list[Row]
    time_columns: list[int]
    notes: list[str]
    # By column: what the header's upper rows, and a legend under the table, say of it.
    more_headings: dict[int, list[str]] = field(default_factory=dict)

    def headings(self, index: int) -> list[str]:
        """All that is written of a column, the likeliest place of its unit first."""
        under = [text_of(row.cell(index)) for row in self.under_names]
        return list(
            filter(None, dict.fromkeys([*under, self.names[index], *self.more_headings.get(index, ())]))
        )

    def distinct(self, index: int) -> list[Cell]:
        """A column's cells, each once, in the order of the rows."""
        return self._distinct[index] if index < len(self._distinct) else [""]

    @cached_property
    def _distinct(self) -> list[list[Cell]]:
        columns = zip_longest(*(row.cells for row in self.rows), fillvalue="")
        return [list(dict.fromkeys(cells)) for cells in islice(columns, len(self.names))]

    @cached_property
    def titles(self) -> list[str]:
        return [" ".join(filter(None, map(text_of, row.cells))) for row in self.above[:_SAMPLE_ROWS]]


def words_of(name: str) -> list[str]:
    """The words of a heading in lower case, however it is joined: "startTime", "START_TIME"."""
    return phrase_of(name).split()


@lru_cache(maxsize=4096)
def phrase_of(name: str) -> str:
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z][a-z])(?=[A-Z][a-z])", " ", name)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", parted.lower()))


def text_of(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else " ".join(cell.split())


def find_layout(rows: list[Row]) -> Layout:
    widest = max(len(row.cells) for row in rows[:_SAMPLE_ROWS])
    sample = rows[: min(_SAMPLE_ROWS, max(40, _SAMPLE_CELLS // widest))]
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

    body, others = [], []
    for row in rows[first:]:
        opens_with_digit = str(row.cell(anchor))[:1].isdigit()
        if opens_with_digit or is_time(row, anchor):
            body.append(row)
        elif header is not None and row.cells == rows[header].cells:
            continue  # files joined end to end
        elif has_value(row) and not any(isinstance(c, str) and known.SUMMARY.match(c) for c in row.cells):
            body.append(row)  # so that it is refused for its time
        else:
            others.append(row)
    over_names = [] if header is None else _upper_header_rows(above, rows[header], anchor)
    names = _padded(_best_names(names, [*over_names, *under_names], time_columns), body, time_columns)
    if len(names) * len(body) > 2 * MAX_CELLS:  # short rows under a wide header
        raise too_long()
    header_rows = over_names if header is None else [*over_names, rows[header]]
    headings = {index: [text_of(row.cell(index)) for row in header_rows[::-1]] for index in range(len(names))}
    notes: list[str] = []
    for row in others:
        if names[anchor] and row.cell(anchor) == names[anchor] and body and row.number < body[-1].number:
            raise FileError(
                f"Row {row.number} starts a second table with other columns. Send each on its own."
            )
        name, _, meaning = " ".join(map(text_of, row.cells)).partition(": ")
        if meaning and len(others) < _SAMPLE_ROWS and name in names:
            headings[names.index(name)].append(meaning)  # as PVGIS writes it: "P: PV system power (W)"
        elif len(notes) < 5:
            label = next(cell for cell in row.cells if cell != "")
            notes.append(f"Row {row.number} ({quoted(label)}) has no time, and was left out.")
    return Layout(above, names, under_names[:_MOST_HEADER_ROWS], body, time_columns, notes, headings)


def _is_value(cell: Cell) -> bool:
    """Not a metering point's number, nor a quantile's "10%": those stand in headers."""
    if is_number(cell):
        return not _LONG_ID.fullmatch(str(cell))
    unit = unit_of_cell(cell)
    return is_not_finite(cell) or (unit is not None and unit.dimension != "share")


def _upper_header_rows(above: list[Row], header: Row, anchor: int) -> list[Row]:
    """The rows right above the header that belong to it. A merged cell's text is given to all under it."""
    found: list[Row] = []
    for row in reversed(above[-_MOST_HEADER_ROWS:]):
        label = row.cell(anchor)
        over_times = (
            label == "" or _names_a_time(label) or phrase_of(str(label)) in ("entity id", "type", "name")
        )
        filled = [cell for index, cell in enumerate(row.cells) if cell != "" and index != anchor]
        is_full = len(filled) == len(header.cells) - 1 > 1 and row.number == header.number - len(found) - 1
        is_remark = str(row.cell(0)).startswith("#") or known.ZONE_LABEL.search(str(label))
        if not filled or is_remark or not (over_times or is_full) or len(row.cells) == 1:
            break
        cells = [row.cell(index) for index in range(len(header.cells))]
        for index in range(anchor + 2, len(cells)):
            cells[index] = cells[index] or cells[index - 1]
        found.insert(0, Row(row.number, cells))
    return found


def _best_names(names: list[str], other_rows: list[Row], time_columns: list[int]) -> list[str]:
    """Of a header of several rows, the row that tells the columns apart, or else all of them joined."""
    if not other_rows:
        return names
    width = max(len(names), *(len(row.cells) for row in other_rows))
    rows = [(names + [""] * width)[:width]]
    rows += [[text_of(row.cell(index)) for index in range(width)] for row in other_rows[:_MOST_HEADER_ROWS]]
    headed = [
        index for index in range(width) if index not in time_columns and any(row[index] for row in rows)
    ]

    def is_name(text: str) -> bool:
        return bool(text) and text.lower() not in known.DATA_TYPES and unit_named(text) is None

    def tells_apart(row: list[str]) -> bool:
        return len({row[index] for index in headed if is_name(row[index])}) == len(headed)

    best = next(filter(tells_apart, [rows[0], *rows[:0:-1]]), None)
    joined = [" ".join(dict.fromkeys(filter(is_name, texts))) for texts in zip(*rows, strict=True)]
    return [
        own if index in time_columns and own else (best or joined)[index] or own
        for index, own in enumerate(rows[0])
    ]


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
