"""A file as numbered rows of cells, whatever its format."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from app.files.errors import FileError
from app.files.limits import MAX_CELL_CHARACTERS, MAX_CELLS, MAX_POOL_COLUMNS, MAX_ROWS

Cell = str | float  # text is trimmed, and "" is an empty cell; only a workbook has floats


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[Cell]

    def cell(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]  # without the empty ones
    separator: str | None  # None in a workbook
    described: str  # such as "CSV, UTF-8, separated by semicolons"


def filled_rows(rows: Iterable[Row]) -> list[Row]:
    """The rows that hold anything. Stops as soon as a limit is passed."""
    kept: list[Row] = []
    cell_count = 0
    for row in rows:
        cell_count += len(row.cells)
        refuse_wide(row, MAX_POOL_COLUMNS)
        if cell_count > MAX_CELLS or len(kept) >= MAX_ROWS:
            raise too_long()
        if row.cells.count("") < len(row.cells):
            kept.append(row)
    return kept


def refuse_long_cell(row_number: int, texts: Iterable[str]) -> None:
    if max(map(len, texts), default=0) > MAX_CELL_CHARACTERS:
        raise FileError(f"Row {row_number} has a cell of more than {MAX_CELL_CHARACTERS:,} characters.")


def refuse_wide(row: Row, most_columns: int) -> None:
    if len(row.cells) > most_columns:
        raise FileError(f"Row {row.number} has more than {most_columns:,} columns.")


def too_long() -> FileError:
    return FileError(f"The file has more than {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Send it in parts.")
