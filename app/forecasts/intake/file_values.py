"""A file's columns as the values of a draft."""

import numpy as np

from app.files.errors import FileError, quoted
from app.files.hourly import NothingToStore
from app.files.table import Column, Table
from app.files.units import Unit
from app.forecasts.intake.draft import Values
from app.forecasts.schemas.bodies import MAX_MEMBERS


def values_of(table: Table, columns: list[Column], unit: str | Unit) -> Values:
    """A `Unit` is the one that the columns are in. A name is only the default, for those that name none."""
    if len(columns) > MAX_MEMBERS:
        raise FileError(f"The file has more than {MAX_MEMBERS} members.")
    rows = table.steps.rows
    if len(columns) > 1 and table.is_delimited:
        first, last = min(column.index for column in columns), max(column.index for column in columns)
        for row in rows:
            if first < len(row.cells) <= last:
                raise FileError(
                    f"Row {row.number} is ragged: it has {len(row.cells)} cells, and needs {last + 1}. "
                    "Keep the separators of empty cells."
                )
    array = np.column_stack(
        [table.values(c, unit) if isinstance(unit, str) else table.values_in(c, unit) for c in columns]
    )
    empty = np.isnan(array).all(axis=0)
    for index in np.flatnonzero(empty)[:1]:
        refusal = NothingToStore if empty.all() else FileError
        raise refusal(f"The column {quoted(columns[index].name)} has no values.")
    return Values(
        array,
        lambda step, index: f"Row {rows[step].number}, column {quoted(columns[index].name)}",
        "Check that this is the right column, and the right DER's file.",
    )
