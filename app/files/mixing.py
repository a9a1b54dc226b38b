"""Refuses rows that belong to different series, such as two meters or two auctions."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from app.files import names
from app.files.columns import Column
from app.files.errors import FileError, listed, quoted
from app.files.layout import Layout, text_of, words_of
from app.files.numbers import is_number
from app.files.steps import Steps


def series_columns(layout: Layout, columns: list[Column]) -> list[Column]:
    """Those that are named for telling series apart, and do."""
    return [
        column
        for column in columns
        if column.unit is None or column.is_label
        if (words := set(column.words) - names.SERIES_COLUMN_FILLERS) and words <= names.SERIES_COLUMN
        if len(layout.distinct(column.index)) > 1
    ]


def refuse_mixed(steps: Steps, keys: list[Column], values: NDArray[np.float64]) -> None:
    """One series may follow another, as when a meter is replaced. They may not run side by side."""
    for key in keys:
        starts: dict[str, list[int]] = {}
        for position in np.flatnonzero(~np.isnan(values)):
            starts.setdefault(text_of(steps.rows[position].cell(key.index)), []).append(
                steps.start_s[position]
            )
        if key.has_numbers and not key.is_label:  # it may be a column of values, which never share a time
            mixed = sum(len(set(own)) for own in starts.values()) > len(set().union(*starts.values()))
        else:
            spans = sorted((min(own), max(own)) for own in starts.values())
            mixed = any(later[0] <= earlier[1] for earlier, later in pairwise(spans))
        if mixed:
            raise FileError(
                f"The file holds several series: {quoted(key.name)} is {listed(list(starts))}. "
                f"Choose one, as in {_where(key.name, next(iter(starts)))}."
            )


def refuse_conflicts(
    layout: Layout, steps: Steps, column: Column, values: NDArray[np.float64], *, may_overlap: bool
) -> None:
    """Two values for one step, or for one instant if steps may not overlap."""
    known = np.flatnonzero(~np.isnan(values))
    order = known[np.lexsort((steps.end_s[known], steps.start_s[known]))]
    start_s, end_s = steps.start_s[order], steps.end_s[order]
    clash = (np.diff(start_s) == 0) & (np.diff(end_s) == 0) if may_overlap else start_s[1:] < end_s[:-1]
    for position in np.flatnonzero(clash & (np.diff(values[order]) != 0))[:1]:
        one, other = (steps.rows[step] for step in order[position : position + 2])
        advice = (
            f" They differ in {quoted(name)}. Choose one series, as in "
            f"{_where(name, text_of(one.cell(index)))}."
            for index, name in enumerate(layout.names)
            if name and index not in steps.columns and one.cell(index) != other.cell(index)
            if not is_number(one.cell(index)) or names.LABEL.intersection(words_of(name))
            if index != column.index and names.STATUS.isdisjoint(words_of(name))
        )
        first, second = values[order[position : position + 2]]
        raise FileError(
            f"Rows {one.number} and {other.number} are duplicates that conflict: "
            f"{quoted(column.name)} is {first:g} and {second:g}.{next(advice, '')}"
        )


def _where(name: str, value: str) -> str:
    return f"`where={quoted(name)[1:-1]}={quoted(value)[1:-1]}`"
