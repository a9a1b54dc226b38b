"""XLSX workbooks.

openpyxl streams a sheet row by row. calamine is quicker and reads XLS and ODS too, but it allocates the whole
rectangle between a sheet's corners, so two cells far apart abort the process (tafia/calamine#693).
"""

import io
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from datetime import date, time, timedelta

from app.files.cells import Cell, Row, Sheet, filled_rows, refuse_long_cell, too_long
from app.files.errors import FileError, listed, quoted
from app.files.limits import MAX_CELLS, MAX_SHEETS
from app.files.workbook_parts import MeasuredArchive

_LAST_ROW = 2**20
_MAX_SPANNED_CELLS = 5 * MAX_CELLS
_SAMPLE_ROWS = 200


def read_workbook(data: bytes, sheet_name: str | None) -> Sheet:
    try:
        title, rows = _read(data, sheet_name)
    except FileError:
        raise
    except Exception as error:  # openpyxl raises whatever its zip, XML and number parsers do
        raise FileError("The file is a zip archive, but not an XLSX workbook that can be opened.") from error
    return Sheet(rows, None, f"XLSX, sheet {quoted(title)}")


def _read(data: bytes, sheet_name: str | None) -> tuple[str, list[Row]]:
    from openpyxl.reader.excel import ExcelReader

    warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that we do not read
    reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    with reader.archive, MeasuredArchive(data) as reader.archive:
        reader.read()
        book = reader.wb
        if len(book.worksheets) > MAX_SHEETS:
            raise FileError(f"The workbook has more than {MAX_SHEETS} sheets.")

        def rows_of(title: str, last_row: int | None = None) -> list[Row]:
            sheet = book[title]
            sheet.reset_dimensions()  # some writers state a wrong size
            return filled_rows(_rows(sheet.iter_rows(max_row=last_row, values_only=True)))

        titles = [sheet.title for sheet in book.worksheets]
        if sheet_name is not None:
            chosen = [title for title in titles if title.strip().casefold() == sheet_name.strip().casefold()]
            if not chosen:
                raise FileError(f"The workbook has no sheet {quoted(sheet_name)}. It has {listed(titles)}.")
        else:
            chosen = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"] or titles
            if len(chosen) > 1:
                chosen = [title for title in chosen if _has_table(rows_of(title, _SAMPLE_ROWS))] or chosen
            if len(chosen) > 1:
                raise FileError(f"The workbook has the sheets {listed(chosen)}. Name one with `sheet`.")
        return chosen[0], rows_of(chosen[0])


def _has_table(rows: list[Row]) -> bool:
    def figures(row: Row) -> int:
        return sum(isinstance(cell, float) or cell[:1].isdigit() for cell in row.cells)

    return any(figures(row) > 1 for row in rows)


def _rows(values: Iterable[tuple[object, ...]]) -> Iterator[Row]:
    spanned = 0
    for number, row in enumerate(values, start=1):
        spanned += len(row)
        if number > _LAST_ROW or spanned > _MAX_SPANNED_CELLS:
            raise too_long()
        width = len(row)
        while width and row[width - 1] is None:  # formatting leaves empty cells behind
            width -= 1
        if width:
            cells = [_cell(value) for value in row[:width]]
            refuse_long_cell(number, (cell for cell in cells if isinstance(cell, str)))
            yield Row(number, cells)


def _cell(value: object) -> Cell:
    """Times become ISO text, to the millisecond."""
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return unicodedata.normalize("NFC", str(value).strip())
