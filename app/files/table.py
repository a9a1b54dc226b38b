"""The reader's entry point: a CSV or XLSX file as columns of values over time."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from app.files.cells import Sheet
from app.files.columns import Column, find_columns
from app.files.errors import FileError, listed, quoted
from app.files.hourly import Hourly, lowest_by_hour
from app.files.layout import Layout, find_layout, text_of, words_of
from app.files.numbers import Numbers
from app.files.options import NO_OPTIONS, ReadOptions
from app.files.rows import read_sheet
from app.files.steps import Steps, read_steps
from app.files.units import Dimension, Unit, unit_named

__all__ = ["Column", "Table", "read_layout", "read_table", "table_of"]


def read_table(data: bytes, options: ReadOptions = NO_OPTIONS) -> "Table":
    return table_of(*read_layout(data, options), options)


def read_layout(data: bytes, options: ReadOptions) -> tuple[Sheet, Layout]:
    """The first half of `read_table`, for those who choose among the rows."""
    sheet = read_sheet(data, options.sheet)
    return sheet, find_layout(sheet.rows)


def table_of(sheet: Sheet, layout: Layout, options: ReadOptions) -> "Table":
    return Table(sheet, layout, read_steps(layout, options), options)


class Table:
    """Times are read at once. A column's cells are read, and can be refused, only when it is asked for."""

    def __init__(self, sheet: Sheet, layout: Layout, steps: Steps, options: ReadOptions) -> None:
        self.described = sheet.described
        self.is_delimited = sheet.separator is not None
        self.layout = layout
        self.steps = steps
        self.options = options
        self._notes = layout.notes + steps.notes
        times = {*layout.time_columns, *steps.columns}
        self.columns = find_columns(layout, times)
        indexes = [column.index for column in self.value_columns]
        self._numbers = Numbers(steps.rows, indexes, sheet.separator, options.decimal)

    @property
    def notes(self) -> list[str]:
        """What had to be interpreted, in words for the sender."""
        return self._notes + ["Commas were read as decimal marks."] * self._numbers.saw_decimal_comma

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
        if len(found) > 1:
            raise FileError(f"{len(found)} columns are named {quoted(name)}. Rename or remove the others.")
        return found[0] if found else None

    def require(self, name: str) -> Column:
        column = self.named(name)
        if column is None:
            names = [column.name for column in self.columns]
            raise FileError(
                f"There is no column {quoted(name)}. Beside times, there is {listed(names) or 'none'}."
            )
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
        raise FileError("The file has times, but no column of numbers.")

    def unit_of(self, column: Column, default: str) -> Unit:
        """The header's unit, else the sender's, else the default. It must measure what the default does."""
        fallback = unit_named(default)
        assert fallback is not None
        given = self.given_unit(fallback.dimension)
        stated = column.unit
        if stated is None or (given and stated.dimension != fallback.dimension):
            return given or fallback
        if stated.dimension != fallback.dimension:
            raise FileError(
                f"The column {quoted(column.name)} is in {stated.name}, and {fallback.dimension} is needed. "
                f"If the header is wrong, give `unit`, such as `unit={default}`."
            )
        if given and given != stated:
            raise FileError(
                f"The column {quoted(column.name)} is in {stated.name}, but `unit` says {given.name}."
            )
        return stated

    def given_unit(self, dimension: Dimension | None = None) -> Unit | None:
        if self.options.unit is None:
            return None
        unit = unit_named(self.options.unit)
        if unit is None:
            raise FileError(
                f"`unit` {quoted(self.options.unit)} is not known. Give one such as kW, MW or m/s."
            )
        return unit if dimension in (None, unit.dimension) else None

    def values(self, column: Column, default_unit: str) -> NDArray[np.float64]:
        """One value for each step, in the service's unit, NaN for a gap."""
        unit = self.unit_of(column, default_unit)
        values = self._numbers.column(column.index, column.name)
        self._refuse_conflicts(column, values)
        with np.errstate(over="ignore"):
            # Dividing keeps 1100 kW at exactly 1.1 MW, which multiplying by 0.001 does not.
            scaled = values / (1 / unit.factor) if unit.factor < 1 else values * unit.factor
        return scaled + unit.offset

    def hourly(self, column: Column, default_unit: str) -> Hourly:
        """The column's lowest value in each hour that it covers."""
        return lowest_by_hour(self.steps.start_s, self.steps.end_s, self.values(column, default_unit))

    def _refuse_conflicts(self, column: Column, values: NDArray[np.float64]) -> None:
        start_s, end_s = self.steps.start_s, self.steps.end_s
        known = np.flatnonzero(~np.isnan(values))
        order = known[np.lexsort((end_s[known], start_s[known]))]
        same_step = (np.diff(start_s[order]) == 0) & (np.diff(end_s[order]) == 0)
        for position in np.flatnonzero(same_step & (values[order][1:] != values[order][:-1]))[:1]:
            raise self.conflict(column, order[position], order[position + 1], values)

    def conflict(self, column: Column, one: int, other: int, values: NDArray[np.float64]) -> FileError:
        return FileError(
            f"Rows {self.steps.rows[one].number} and {self.steps.rows[other].number} are duplicates "
            f"that conflict: {quoted(column.name)} is {values[one]:g} and {values[other]:g}."
        )

    def texts_about(self, column: Column) -> list[str]:
        """What may name a column's unit, nearest first: its headings, a column of units, the titles."""
        layout = self.layout
        own = [column.name, *(text_of(row.cell(column.index)) for row in layout.under_names)]
        beside = [c.index for c in self.columns if {"currency", "unit"}.intersection(c.words)]
        cells = {text_of(row.cell(index)) for index in beside for row in layout.rows}
        return [*own, " ".join(cells), *(" ".join(map(text_of, row.cells)) for row in layout.above)]
