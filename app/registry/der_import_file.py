"""A file with a row for each DER. Its headings are the API's field names."""

import math
import re
from collections.abc import Iterator

from pydantic import ValidationError

from app.files.cells import Cell, Row
from app.files.errors import FileError, listed, quoted
from app.files.layout import text_of, words_of
from app.files.numbers import Numbers, is_gap
from app.files.options import File
from app.files.rows import read_sheet
from app.platform.problems import describe, field_errors
from app.registry.schemas.der_imports import DerRow
from app.registry.schemas.ders import MAX_DERS_PER_POOL

_REQUIRED = ("owner", "name", "kind", "rated_power_mw")
_NUMBERS = ("rated_power_mw", "energy_mwh", "time_constant_s", "firm_share", "holding_cost")
_IN_THOUSANDTHS = {"rated_power_kw": "rated_power_mw", "energy_kwh": "energy_mwh"}
_FIELDS = {name.replace("_", ""): name for name in (*DerRow.model_fields, *_IN_THOUSANDTHS)}
_REMARKS = ("note", "comment", "remark", "description")  # columns that are passed over
_TITLE_ROWS = 10
_FAULTS_SHOWN = 10
_EXACT_DIGITS = 15  # of a spreadsheet's numbers
_ROUNDED = re.compile(r"\d([.,]\d+)?E\+\d+", re.IGNORECASE)


def read_der_rows(file: File) -> dict[str, DerRow]:
    """By their place in the file, such as "Row 2"."""
    sheet = read_sheet(file.content, file.options.sheet)
    heading = max(sheet.rows[:_TITLE_ROWS], key=lambda row: sum(map(bool, map(_field_of, row.cells))))
    rows = [row for row in sheet.rows if row.number > heading.number]
    if len(rows) > MAX_DERS_PER_POOL:
        raise FileError(f"The file has {len(rows):,} rows, and a pool takes {MAX_DERS_PER_POOL:,} DERs.")
    columns = _columns(heading, rows)
    if not rows:
        raise FileError("The file has headings, but no DERs under them.")
    numeric = {name: at for name, at in columns.items() if _IN_THOUSANDTHS.get(name, name) in _NUMBERS}
    without_spot = [Row(row.number, ["" if _is_spot(cell) else cell for cell in row.cells]) for row in rows]
    numbers = Numbers(without_spot, [*numeric.values()], sheet.separator, file.options.decimal)
    values = {name: numbers.column(at, name).tolist() for name, at in numeric.items()}
    read, faults = {}, []
    for position, row in enumerate(rows):
        try:
            figures = {name: column[position] for name, column in values.items()}
            read[f"Row {row.number}"] = DerRow.model_validate(dict(_fields(row, columns, figures)))
        except ValidationError as error:
            faults.append(f"Row {row.number}, {describe(field_errors(error.errors()))}.")
    if faults:
        more = [f"{len(faults) - _FAULTS_SHOWN} more rows are wrong."] * (len(faults) > _FAULTS_SHOWN)
        raise FileError(" ".join(faults[:_FAULTS_SHOWN] + more))
    return read


def _field_of(heading: Cell) -> str | None:
    return _FIELDS.get("".join(words_of(text_of(heading))))


def _columns(heading: Row, rows: list[Row]) -> dict[str, int]:
    """A column that is not understood is refused, since it may be a field that was misspelt."""
    columns: dict[str, int] = {}
    meant: set[str] = set()
    for at in range(max(len(row.cells) for row in (heading, *rows))):
        cell = heading.cell(at)
        if name := _field_of(cell):
            if _IN_THOUSANDTHS.get(name, name) in meant:
                raise FileError(f"Two columns give {_IN_THOUSANDTHS.get(name, name)}. Remove one.")
            columns[name] = at
            meant.add(_IN_THOUSANDTHS.get(name, name))
            continue
        filled = next((row for row in rows if row.cell(at) != ""), None)
        if filled and cell == "":
            raise FileError(f"Row {filled.number} has {quoted(filled.cell(at))} in a column with no heading.")
        if filled and text_of(cell).lower().removesuffix("s") not in _REMARKS:
            known = ", ".join(_FIELDS.values())
            raise FileError(f"The column {quoted(cell)} is not known. Remove it, or name it one of: {known}.")
    if missing := [name for name in _REQUIRED if name not in meant]:
        raise FileError(f"The file needs the column{'s' * (len(missing) > 1)} {listed(missing)}.")
    return columns


def _fields(row: Row, columns: dict[str, int], figures: dict[str, float]) -> Iterator[tuple[str, object]]:
    for name, at in columns.items():
        cell = row.cell(at)
        if name in figures:
            field, value = _IN_THOUSANDTHS.get(name, name), figures[name]
            if _is_spot(cell):
                yield field, "spot"
            elif not math.isnan(value):
                yield field, value / 1000 if name in _IN_THOUSANDTHS else value
        elif name in ("kind", "role") and not is_gap(cell):
            yield name, text_of(cell).lower()
        elif name == "sides" and not is_gap(cell):
            words = [word for word in words_of(text_of(cell)) if word != "and"]
            yield name, ["up", "down"] if words == ["both"] else words
        elif cell != "" and (name in _REQUIRED or not is_gap(cell)):
            yield name, _exact_text(cell, row, name)


def _is_spot(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() == "spot"


def _exact_text(cell: Cell, row: Row, name: str) -> str:
    """A spreadsheet takes an id of 18 digits for a number, and loses its end."""
    if abs(cell) >= 10**_EXACT_DIGITS if isinstance(cell, float) else _ROUNDED.fullmatch(cell):
        raise FileError(
            f"Row {row.number}, {name}: a spreadsheet has rounded it to {quoted(cell)}. "
            "Format the column as text, and enter it again."
        )
    return f"{cell:.{_EXACT_DIGITS}g}" if isinstance(cell, float) else cell
