"""A table's columns beside its times, each with the unit that the file names for it."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import filterfalse, islice

from app.files import names
from app.files.cells import Cell
from app.files.errors import FileError, listed
from app.files.layout import Layout, phrase_of, text_of, words_of
from app.files.numbers import is_gap, is_not_finite, is_number, unit_of_cell
from app.files.units import (
    Unit,
    looks_like_unit,
    unit_in,
    unit_named,
    units_in_title,
    unknown_unit,
    unknown_unit_in,
)

_SAMPLE_CELLS = 50
_LONG_ID = re.compile(r"\d{13,}")
_METERED = ("power", "energy", "electrical")


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: Unit | None
    has_numbers: bool
    is_empty: bool
    is_label: bool  # an identifier, a flag or a counter
    headings: tuple[str, ...] = ()  # its name, and all else that the file says of it
    has_units_in_cells: bool = False

    @property
    def words(self) -> list[str]:
        return words_of(self.name)

    @property
    def dimension(self) -> str | None:
        return self.unit.dimension if self.unit else None

    def says(self, pattern: re.Pattern[str]) -> bool:
        return any(pattern.search(phrase_of(text)) for text in self.headings)


def find_columns(layout: Layout, time_columns: Collection[int] = ()) -> list[Column]:
    times = {*layout.time_columns, *time_columns}
    columns = [_column(layout, index) for index in range(len(layout.names)) if index not in times]
    valued = [column for column in columns if column.has_numbers and not column.is_label]
    said = _said_on_every_row(layout, columns) if len(valued) == 1 else []
    shared = (
        _unit_from_column(layout) or next(filter(None, map(unit_in, said)), None) or _unit_from_titles(layout)
    )

    def completed(column: Column) -> Column:
        unit = column.unit or _if_it_fits(shared, column)
        unit = unit or next(filter(None, map(unknown_unit_in, column.headings)), None)
        return replace(column, unit=unit, headings=(*column.headings, *said))

    return [completed(c) if c.has_numbers and not c.is_label else c for c in columns]


def unit_column(layout: Layout) -> int | None:
    """As in "time,value,unit". Whatever its name, a column that is all kWh says the same."""
    for index, name in enumerate(layout.names):
        unit = unit_named(text_of(layout.rows[0].cell(index)))
        is_plain = unit is not None and unit.dimension in _METERED and "direction" not in words_of(name)
        if index not in layout.time_columns and (is_plain or names.UNIT_COLUMN.search(phrase_of(name))):
            return index
    return None


def _column(layout: Layout, index: int) -> Column:
    name, headings = layout.names[index], layout.headings(index)
    sample = list(islice(filterfalse(is_gap, layout.distinct(index)), _SAMPLE_CELLS))
    in_cells = next(filter(None, map(unit_of_cell, sample)), None)
    has_numbers = bool(in_cells) or any(is_number(cell) or is_not_finite(cell) for cell in sample)
    over = (unit_named(text_of(row.cell(index))) for row in reversed(layout.above[-_SAMPLE_CELLS:]))
    unit = next(filter(None, (unit_named(text) or unit_in(text) for text in headings)), None)
    unit = unit or in_cells or next(filter(None, over), None)
    under = (text_of(row.cell(index)) for row in layout.under_names)
    if unit is None and has_numbers and (odd := next(filter(looks_like_unit, under), None)):
        unit = unknown_unit(odd)
    is_label = unit is None and _is_label(name, index, sample)
    name = name or f"column {index + 1}"
    return Column(index, name, unit, has_numbers, not sample, is_label, tuple(headings), in_cells is not None)


def _is_label(name: str, index: int, sample: list[Cell]) -> bool:
    is_counter = name == "#" or (name == "" and index == 0)
    is_named = not names.LABEL.isdisjoint(words_of(name)) or phrase_of(name) in names.LABEL_ALONE
    is_id = bool(sample) and all(_LONG_ID.fullmatch(str(cell)) for cell in sample)
    return is_counter or is_named or is_id or bool(names.ZONE_LABEL.match(name))


def _said_on_every_row(layout: Layout, columns: list[Column]) -> list[str]:
    """A database names the quantity in a column of its own, beside one that is just "value"."""
    named = (
        c
        for c in columns
        if not c.has_numbers and {*names.QUANTITY_COLUMN, "direction"}.intersection(c.words)
    )
    cells = (layout.distinct(column.index) for column in named)
    return [text_of(texts[0]) for texts in cells if len(texts) == 1]


def _if_it_fits(shared: Unit | None, column: Column) -> Unit | None:
    """A file in kW may still have a temperature and a state of charge."""
    if shared is None or shared.dimension not in _METERED:
        return shared
    return None if column.says(names.OTHER_QUANTITY) or column.says(names.STATE_OF_CHARGE) else shared


def _unit_from_column(layout: Layout) -> Unit | None:
    index = unit_column(layout)
    if index is None:
        return None
    texts = {text_of(cell) for cell in layout.distinct(index) if not is_gap(cell)}
    # A bare "unit" may also be a generating unit, such as G1, and is then ignored.
    is_sure = phrase_of(layout.names[index]) not in ("unit", "units", "yksikkö")
    found = {
        text: unit_named(text)
        or unit_in(text)
        or (unknown_unit(text) if is_sure or looks_like_unit(text) else None)
        for text in texts
    }
    units = set(filter(None, found.values()))
    if len(units) > 1:
        wanted = sorted(
            text for text, unit in found.items() if unit and unit.dimension in ("power", "energy")
        )
        advice = f"Give `where={layout.names[index]}={wanted[0]}`." if len(wanted) == 1 else "Keep to one."
        raise FileError(f"The rows mix the units {listed(sorted(filter(found.get, texts)))}. {advice}")
    return units.pop() if units else None


def _unit_from_titles(layout: Layout) -> Unit | None:
    units = set().union(*map(units_in_title, layout.titles))
    if len(units) > 1:
        return unknown_unit(" or ".join(sorted(unit.name for unit in units)))
    return units.pop() if units else None
