"""The reader's entry point: a CSV or XLSX file as columns of values over time."""

import re
from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from app.files import names
from app.files.cells import Sheet, refuse_wide
from app.files.columns import Column, find_columns
from app.files.errors import FileError, listed, quoted
from app.files.hourly import Hourly, NothingToStore, lowest_by_hour
from app.files.layout import Layout, find_layout, text_of, words_of
from app.files.limits import MAX_COLUMNS
from app.files.mixing import refuse_conflicts, refuse_mixed, series_columns
from app.files.numbers import Numbers, unit_of_cell
from app.files.options import NO_OPTIONS, ReadOptions
from app.files.reshaping import rows_where, side_by_side, upright, with_whole_dates
from app.files.rows import read_sheet
from app.files.steps import Steps, read_steps
from app.files.units import Dimension, Unit, unit_in, unit_named

__all__ = ["Column", "Table", "read_layout", "read_table", "table_of"]

_Floats = NDArray[np.float64]


def read_table(data: bytes, options: ReadOptions = NO_OPTIONS) -> "Table":
    return table_of(*read_layout(data, options), options)


def read_layout(data: bytes, options: ReadOptions, most_columns: int = MAX_COLUMNS) -> tuple[Sheet, Layout]:
    """The first half of `read_table`, for those who choose among the rows."""
    sheet = read_sheet(data, options.sheet)
    notes: list[str] = []
    rows = upright(sheet.rows, notes)
    refuse_wide(max(rows, key=lambda row: len(row.cells)), most_columns)
    layout = find_layout(with_whole_dates(rows))
    return sheet, rows_where(replace(layout, notes=notes + layout.notes), options.where)


def table_of(sheet: Sheet, layout: Layout, options: ReadOptions, numbers: Numbers | None = None) -> "Table":
    """`numbers` are those of the whole file, if `layout` has only some of its rows."""
    spread = layout if options.column in layout.names else side_by_side(layout)
    return Table(sheet, spread, read_steps(spread, options), options, numbers)


class Table:
    """Times are read at once. A column's cells are read, and can be refused, only when it is asked for."""

    def __init__(
        self, sheet: Sheet, layout: Layout, steps: Steps, options: ReadOptions, numbers: Numbers | None = None
    ) -> None:
        self.described = sheet.described
        self.is_delimited = sheet.separator is not None
        self.layout = layout
        self.steps = steps
        self.options = options
        self._notes = layout.notes + steps.notes
        self.columns = find_columns(layout, steps.columns)
        indexes = [column.index for column in self.value_columns]
        self._numbers = numbers or Numbers(steps.rows, indexes, sheet.separator, options.decimal)
        self._series_columns = series_columns(layout, self.columns)
        self._flagged_missing, self._flag_notes = self._read_quality()

    def narrowed(self, columns: list[Column]) -> "Table":
        table = copy(self)
        table.columns = columns
        table._flagged_missing, table._flag_notes = table._read_quality()
        return table

    @property
    def notes(self) -> list[str]:
        """What had to be interpreted, in words for the sender."""
        return (
            self._notes
            + self._flag_notes
            + ["Commas were read as decimal marks."] * self._numbers.saw_decimal_comma
        )

    @property
    def value_columns(self) -> list[Column]:
        """The columns with numbers, less identifiers and counters."""
        others = [column for column in self.columns if not column.is_label] or self.columns
        return [column for column in others if column.has_numbers]

    def named(self, name: str) -> Column | None:
        """The column of that name, whatever its letter case and joints, with or without its unit."""
        wanted = words_of(name)
        found = [column for column in self.columns if column.name == name.strip()]
        found = found or [column for column in self.columns if column.words == wanted]
        found = found or [c for c in self.columns if words_of(re.sub(r"[(\[（].*", "", c.name)) == wanted]
        found = found or [column for column in self.columns if wanted in map(words_of, column.headings)]
        if len(found) > 1:
            raise FileError(f"{len(found)} columns are named {quoted(name)}. Rename or remove the others.")
        return found[0] if found else None

    def require(self, name: str) -> Column:
        column = self.named(name)
        if column is None:
            there = listed([column.name for column in self.columns])
            raise FileError(f"There is no column {quoted(name)}. Beside times, there is {there or 'none'}.")
        return column

    def value_column(self, among: Sequence[Column] | None = None) -> Column:
        """The column that the sender named, or else the only one that there is, whatever its name."""
        if self.options.column is not None:
            return self.require(self.options.column)
        choices = self.value_columns if among is None else among
        if len(choices) > 1:
            raise FileError(
                f"There are values in {listed([c.name for c in choices])}. Name one with `column`."
            )
        if choices:
            return choices[0]
        if len(self.columns) == 1:
            return self.columns[0]  # reading it names the cell that is wrong
        is_blank = all(column.is_empty or column.is_label for column in self.columns)
        raise (NothingToStore if is_blank else FileError)("The file has times, but no column of numbers.")

    def unit_of(self, column: Column, default: str) -> Unit:
        """The header's unit, else the sender's, else the default. It must measure what the default does."""
        fallback = unit_named(default)
        assert fallback is not None
        given, stated = self.given_unit(fallback.dimension), column.unit
        if stated is None:
            return given or fallback
        said = f"The column {quoted(column.name)} is in {quoted(stated.name)[1:-1]}"
        if stated.dimension == fallback.dimension:
            if given and given != stated and not column.has_units_in_cells:
                raise FileError(f"{said}, but `unit` says {given.name}.")
            return stated
        # No other name for these would make their figures right, so none is suggested.
        is_certain = stated.dimension in ("power", "energy", "electrical") or column.has_units_in_cells
        if given and not column.has_units_in_cells:
            return given
        if stated.dimension == "unknown":
            raise FileError(f"{said}, which is not one unit that is known. Say which it is in with `unit`.")
        advice = "Export that instead" if is_certain else "If the header is wrong, give the right `unit`"
        needed = "active power" if stated.dimension == "electrical" else fallback.dimension
        raise FileError(f"{said}, and {needed} is needed. {advice}.")

    def given_unit(self, dimension: Dimension | None = None) -> Unit | None:
        if self.options.unit is None:
            return None
        unit = unit_named(self.options.unit)
        if unit is None:
            raise FileError(
                f"`unit` {quoted(self.options.unit)} is not known. Give one such as kW, MW or m/s."
            )
        return unit if dimension in (None, unit.dimension) else None

    def values(self, column: Column, default_unit: str) -> _Floats:
        """One value for each step, in the service's unit, NaN for a gap."""
        return self.values_in(column, self.unit_of(column, default_unit))

    def values_in(self, column: Column, unit: Unit, *, may_overlap: bool = True) -> _Floats:
        """As `values`, for a caller that has settled the column's unit itself."""
        figures = self._numbers.column(column.index, column.name, self.steps.rows, column.has_units_in_cells)
        figures[self._flagged_missing] = np.nan
        values = _converted(figures, unit)
        if column.has_units_in_cells:
            self._convert_each(column, unit, figures, values)
        refuse_mixed(self.steps, [key for key in self._series_columns if key.index != column.index], values)
        refuse_conflicts(self.layout, self.steps, column, values, may_overlap=may_overlap)
        return self._carried_on(column, values) if self.options.stamps == "change" else values

    def refuse_if_thousands_fit(self, column: Column, values: _Floats, most: float) -> None:
        """For values that are a thousandth of what they could be: their points may group thousands."""
        if 0 < np.nanmax(values, initial=0) * 1000 <= most and self._numbers.point_was_assumed(
            column.index, self.steps.rows
        ):
            raise FileError(
                f"The points in {quoted(column.name)} may group thousands. If 2.000 is two thousand, give "
                "`decimal=comma`. If it is two, give `decimal=point`."
            )

    def hourly(self, column: Column, default_unit: str) -> Hourly:
        """The column's lowest value in each hour that it covers."""
        return lowest_by_hour(self.steps.start_s, self.steps.end_s, self.values(column, default_unit))

    def _convert_each(self, column: Column, unit: Unit, figures: _Floats, values: _Floats) -> None:
        """Grafana writes 980 kW on one row and 1.25 MW on the next."""
        is_headed = self.options.unit is not None or unit in map(unit_in, column.headings)
        for step, row in enumerate(self.steps.rows):
            own = unit_of_cell(cell := row.cell(column.index))
            is_bare = own is None and not is_headed and figures[step] != 0 and not np.isnan(figures[step])
            if is_bare or (own and own.dimension != unit.dimension):
                place = f"Row {row.number}, column {quoted(column.name)}"
                raise FileError(f"{place}: {quoted(cell)} does not name a unit of {unit.dimension}.")
            if own and own != unit:
                values[step] = _converted(figures[step : step + 1], own)[0]

    def _carried_on(self, column: Column, values: _Floats) -> _Floats:
        """In a log of changes, an empty cell says that only another column changed."""
        order = np.argsort(self.steps.start_s, kind="stable")
        written = np.array([self.steps.rows[step].cell(column.index) != "" for step in order])
        values[order] = values[order][np.maximum.accumulate(np.where(written, np.arange(len(order)), 0))]
        return values

    def _read_quality(self) -> tuple[NDArray[np.bool_], list[str]]:
        """A meter that was not read is often written as 0, with a flag beside it."""
        missing = np.zeros(len(self.steps.rows), bool)
        notes = []
        for column in self.columns:
            if not column.is_label or names.STATUS.isdisjoint(column.words):
                continue
            flags = {text_of(cell) for cell in self.layout.distinct(column.index)}
            lost = {flag for flag in flags if names.MISSING.match(flag)}
            doubted = {flag for flag in flags - lost if not names.GOOD.match(flag)}
            marked = f"Rows whose {quoted(column.name)} is"
            if lost:
                missing |= [text_of(row.cell(column.index)) in lost for row in self.steps.rows]
                notes.append(f"{marked} {listed(sorted(lost))} were read as gaps.")
            if doubted and names.QUALITY.intersection(column.words):
                notes.append(f"{marked} {listed(sorted(doubted))} were used like the others.")
        return missing, notes


def _converted(figures: _Floats, unit: Unit) -> _Floats:
    with np.errstate(over="ignore"):
        # Dividing keeps 1100 kW at exactly 1.1 MW, which multiplying by 0.001 does not.
        return (figures / (1 / unit.factor) if unit.factor < 1 else figures * unit.factor) + unit.offset
