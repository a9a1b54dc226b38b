"""A table's columns beside its times, each with the unit that the file names for it."""

import re
from dataclasses import dataclass
from itertools import islice

from app.files.errors import FileError, listed
from app.files.layout import Layout, text_of, words_of
from app.files.numbers import is_gap, is_not_finite, is_number
from app.files.units import Unit, unit_in, unit_named

_LABEL_WORDS = frozenset(["id", "datasetid", "index", "row", "unnamed", "latitude", "longitude", "version"])
_UNIT_COLUMNS = frozenset(["unit", "units", "uom", "yksikkö"])
_UNIT_IN_TITLE = re.compile(r"(?:\bunits?\b\W{0,3}|\bin |[(\[])([^\s()\[\],;]{2,20})", re.IGNORECASE)
_SAMPLE_CELLS = 50


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: Unit | None
    has_numbers: bool
    is_empty: bool
    is_label: bool  # an identifier or a counter

    @property
    def words(self) -> list[str]:
        return words_of(self.name)


def find_columns(layout: Layout, time_columns: set[int]) -> list[Column]:
    shared_unit = _unit_from_column(layout) or _unit_from_titles(layout)
    columns = []
    for index, name in enumerate(layout.names):
        if index in time_columns:
            continue
        filled = (cell for row in layout.rows if not is_gap(cell := row.cell(index)))
        sample = list(islice(filled, _SAMPLE_CELLS))
        has_numbers = any(is_number(cell) or is_not_finite(cell) for cell in sample)
        unit = _own_unit(layout, index)
        is_counter = name == "#" or (name == "" and index == 0)
        is_label = unit is None and (is_counter or not _LABEL_WORDS.isdisjoint(words_of(name)))
        if has_numbers and not is_label:
            unit = unit or shared_unit
        columns.append(Column(index, name or f"column {index + 1}", unit, has_numbers, not sample, is_label))
    return columns


def _own_unit(layout: Layout, index: int) -> Unit | None:
    """From the row under the name, the name, or a cell above it."""
    under = [text_of(row.cell(index)) for row in layout.under_names]
    over = [text_of(row.cell(index)) for row in reversed(layout.above)]
    units = [unit_named(text) or unit_in(text) for text in [*under, layout.names[index]]]
    return next(filter(None, [*units, *map(unit_named, over)]), None)


def _unit_from_column(layout: Layout) -> Unit | None:
    """As in "time,value,unit". A column of that name may also hold generating units, and is then ignored."""
    for index, name in enumerate(layout.names):
        if name.lower() in _UNIT_COLUMNS:
            units = set(filter(None, map(unit_named, {text_of(row.cell(index)) for row in layout.rows})))
            if len(units) > 1:
                raise FileError(
                    f"The rows mix the units {listed(sorted(u.name for u in units))}. Keep to one."
                )
            return units.pop() if units else None
    return None


def _unit_from_titles(layout: Layout) -> Unit | None:
    """As in "Power in kW" or "Unit: kW"."""
    titles = " ".join(text_of(cell) for row in layout.above for cell in row.cells)
    units = set(filter(None, (unit_named(text.rstrip(".")) for text in _UNIT_IN_TITLE.findall(titles))))
    return units.pop() if len(units) == 1 else None
