"""A table as CSV or XLSX. Names stay text in both."""

import csv
import io
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

FileFormat = Literal["csv", "xlsx"]
MEDIA_TYPES: dict[FileFormat, str] = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
Cell = str | int | date | Decimal | None
_Rows = Sequence[Mapping[str, Cell]]
_MAX_NAME_PART = 60


@dataclass(frozen=True)
class TableFile:
    content: bytes
    media_type: str
    headers: dict[str, str]


def table_file(
    name: str,
    file_format: FileFormat,
    title: str,
    about: Mapping[str, str],
    widths: Mapping[str, int],
    rows: _Rows,
    *,
    last_is_total: bool = False,
) -> TableFile:
    """`about` stands above a workbook's table. A CSV file is one plain table, so there it is on every row."""
    if file_format == "csv":
        content = _to_csv([*widths, *about], [{**row, **about} for row in rows])
    else:
        content = _to_xlsx(title, about, widths, rows, last_is_total)
    disposition = f'attachment; filename="{name}.{file_format}"'
    return TableFile(content, MEDIA_TYPES[file_format], {"Content-Disposition": disposition})


def file_name(text: str) -> str:
    """Letters, digits and hyphens, which are safe in a header and on any disk."""
    plain = unicodedata.normalize("NFKD", text.casefold()).encode("ascii", "ignore").decode()
    return "-".join(re.findall("[a-z0-9]+", plain))[:_MAX_NAME_PART].rstrip("-")


def _to_csv(columns: list[str], rows: _Rows) -> bytes:
    def as_text(cell: Cell) -> Cell:
        # A spreadsheet would run such a name as a formula.
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) else cell

    text = io.StringIO()
    csv.writer(text).writerows([columns, *([as_text(row.get(name)) for name in columns] for row in rows)])
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel misreads ä and ö


def _to_xlsx(
    title: str, about: Mapping[str, str], widths: Mapping[str, int], rows: _Rows, last_is_total: bool
) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    above: list[list[Cell]] = [[name.capitalize(), text] for name, text in about.items()]
    above += [[], [*widths]]
    lines = above + [[row.get(name) for name in widths] for row in rows]
    workbook = Workbook()
    sheet = workbook.worksheets[0]
    sheet.title = title
    for row_number, line in enumerate(lines, 1):
        for column_number, value in enumerate(line, 1):
            cell = sheet.cell(row_number, column_number, value)
            if isinstance(value, str):
                cell.data_type = "s"  # openpyxl takes a leading = for a formula
            elif isinstance(value, Decimal):
                cell.number_format = "#,##0.00"
            if row_number == len(above) or (last_is_total and row_number == len(lines)):
                cell.font = Font(bold=True)
    for number, width in enumerate(widths.values(), 1):
        sheet.column_dimensions[get_column_letter(number)].width = width
    sheet.freeze_panes = f"A{len(above) + 1}"
    # Printed, it is one page wide, with its headings on every page.
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.page_setup.fitToPage = True
    sheet.print_title_rows = f"1:{len(above)}"
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()
