"""Tables of other shapes, brought to the usual one: a row for each time, and a column for each quantity."""

from collections import Counter
from dataclasses import replace
from itertools import zip_longest

from app.files import names
from app.files.cells import Cell, Row, filled_rows, too_long
from app.files.columns import find_columns, unit_column
from app.files.errors import FileError, listed, quoted
from app.files.layout import Layout, phrase_of, text_of, words_of
from app.files.limits import MAX_CELLS, MAX_COLUMNS
from app.files.numbers import is_number
from app.files.stamps import is_stamp

_HEAD_ROWS = 40


def upright(rows: list[Row], notes: list[str]) -> list[Row]:
    """Turns a table whose times run across its header, as in Home Assistant's energy download."""
    stamped = [position for position, row in enumerate(rows[:_HEAD_ROWS]) if is_stamp(row.cells[-1])]
    if len(stamped) != 1 or len(header := rows[stamped[0]].cells) < 2 or not is_stamp(header[-2]):
        return rows
    table = rows[stamped[0] :]
    if len(table) < 2 or any(any(map(is_stamp, row.cells)) for row in rows[stamped[0] + 1 : _HEAD_ROWS]):
        return rows
    if len(table) * max(len(row.cells) for row in table) > MAX_CELLS:
        raise too_long()
    notes.append("The times run across the file, so its rows were read as columns, and its columns as rows.")
    turned = zip_longest(*(row.cells for row in table), fillvalue="")
    return rows[: stamped[0]] + filled_rows(
        Row(number, list(cells)) for number, cells in enumerate(turned, 1)
    )


def with_whole_dates(rows: list[Row]) -> list[Row]:
    """Joins a year, a month and a day that stand in three columns, as FMI's do. Also an hour and a minute."""
    for header in rows[:_HEAD_ROWS]:
        phrases = [phrase_of(text_of(cell)) for cell in header.cells[:_HEAD_ROWS]]
        year, month, day, hour, minute = (
            next((index for index, phrase in enumerate(phrases) if phrase in part), None)
            for part in (names.YEAR, names.MONTH, names.DAY, names.CLOCK, names.MINUTE)
        )
        if year is not None and month is not None and day is not None:
            break
    else:
        return rows
    position = rows.index(header)
    if any(map(is_stamp, rows[min(position + 1, len(rows) - 1)].cells)):
        return rows
    joins = [("-", [year, month, day])] + ([] if hour is None or minute is None else [(":", [hour, minute])])

    def joined(row: Row) -> Row:
        cells = row.cells + [""] * (len(phrases) - len(row.cells))
        for mark, (first, *others) in joins:
            parts = [text_of(cells[index]).removesuffix(".0") for index in (first, *others)]
            if row is header or all(part.isdigit() for part in parts):
                cells[first] = mark.join(part.zfill(2) for part in parts)
                for index in others:
                    cells[index] = ""
        if row is header:
            cells[year] = "Date"
        return Row(row.number, cells)

    return rows[:position] + [joined(row) for row in rows[position:]]


def rows_where(layout: Layout, where: str | None) -> Layout:
    for condition in filter(str.strip, (where or "").split(";")):
        name, equals, wanted = (part.strip() for part in condition.partition("="))
        found = [index for index, own in enumerate(layout.names) if words_of(own) == words_of(name)]
        if not equals or not found:
            raise FileError(
                f"`where` must be a column, = and a value. The columns are {listed(layout.names)}."
            )
        texts = [text_of(row.cell(found[0])) for row in layout.rows]
        rows = [
            row for row, text in zip(layout.rows, texts, strict=True) if text.casefold() == wanted.casefold()
        ]
        if not rows:
            has = listed(list(dict.fromkeys(texts)))
            raise FileError(f"`where` fits no row: {quoted(name)} is never {quoted(wanted)}. It has {has}.")
        layout = replace(
            layout, rows=rows, notes=[*layout.notes, f"Only rows with {quoted(condition)} were read."]
        )
    return layout


def side_by_side(layout: Layout) -> Layout:
    """Gives each quantity a column, where a database has written them under each other.

    Choosing one with `where` would lose the others, and a store without its charge counts as full.
    """
    keys = [
        index
        for index, name in enumerate(layout.names)
        if index not in layout.time_columns
        and names.QUANTITY_COLUMN.intersection(words_of(name))
        and not is_number(layout.rows[0].cell(index))
        and len(layout.distinct(index)) > 1
    ]
    values = [c for c in find_columns(layout) if c.has_numbers and not c.is_label] if keys else []
    if len(values) != 1:
        return layout
    value, unit = values[0].index, unit_column(layout)
    about = keys if unit is None or unit in keys else [*keys, unit]
    places = {
        key: place for place, key in enumerate(dict.fromkeys(_cells(row, about) for row in layout.rows))
    }
    kept = [i for i, name in enumerate(layout.names) if i != value and i not in about and name != "table"]
    if len(places) > MAX_COLUMNS:
        return layout

    merged: dict[tuple[object, ...], Row] = {}
    seen = Counter[tuple[object, ...]]()  # the hour that comes twice in autumn stays two rows
    for row in layout.rows:
        shared, place = _cells(row, kept), places[_cells(row, about)]
        seen[shared, place] += 1
        step = (shared, seen[shared, place])
        if step not in merged:
            if len(merged) * len(places) > MAX_CELLS:
                raise too_long()
            merged[step] = Row(row.number, [*shared, *[""] * len(places)])
        merged[step].cells[len(kept) + place] = row.cell(value)
    headings = {place: layout.headings(index) for place, index in enumerate(kept)}
    for key, place in places.items():
        headings[len(kept) + place] = [*map(text_of, key), *layout.headings(value)]
    new_names = [" ".join(map(text_of, key[: len(keys)])) for key in places]
    times = [kept.index(index) for index in layout.time_columns if index in kept]
    titles = [Row(row.number, [" ".join(map(text_of, row.cells))]) for row in layout.above]
    old_names = [layout.names[index] for index in kept]
    return Layout(titles, old_names + new_names, [], list(merged.values()), times, layout.notes, headings)


def _cells(row: Row, indexes: list[int]) -> tuple[Cell, ...]:
    return tuple(row.cell(index) for index in indexes)
