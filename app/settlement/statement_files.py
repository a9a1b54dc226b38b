"""A statement as CSV or XLSX. Names stay text in both."""

import csv
import io
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

from app.settlement.schemas.statements import StatementOut

FileFormat = Literal["csv", "xlsx"]
MEDIA_TYPES: dict[FileFormat, str] = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_Cell = str | int | date | Decimal | None
_HEADER: list[_Cell] = [
    "line",
    "day",
    "version",
    "der",
    "der_id",
    "amount_eur",
    "sanctions_eur",
    "standalone_eur",
    "market",
]
_WIDTHS = {"A": 16, "B": 14, "C": 9, "D": 30, "E": 38, "F": 14, "G": 14, "H": 16, "I": 12}


@dataclass(frozen=True)
class StatementFile:
    content: bytes
    media_type: str
    headers: dict[str, str]


def statement_file(statement: StatementOut, file_format: FileFormat) -> StatementFile:
    content = _to_csv(statement) if file_format == "csv" else _to_xlsx(statement)
    name = f"statement-{statement.month}-{statement.owner_id}.{file_format}"
    return StatementFile(
        content, MEDIA_TYPES[file_format], {"Content-Disposition": f'attachment; filename="{name}"'}
    )


def _rows(statement: StatementOut) -> list[list[_Cell]]:
    """The amounts above the last row add up to it."""
    rows: list[list[_Cell]] = [_HEADER]
    for line in statement.lines:
        amounts = map(Decimal, (line.payoff_eur, line.sanctions_eur, line.standalone_eur))
        market = "simulated" if line.simulated else "Fingrid"
        rows.append([line.kind, line.day, line.version, line.name, str(line.der_id), *amounts, market])
    blank = [None] * 4
    rows.append(["fee", *blank, 0 - Decimal(statement.fee_eur)])
    rows.append(
        [
            "total",
            *blank,
            *map(Decimal, (statement.net_eur, statement.sanctions_eur, statement.standalone_eur)),
        ]
    )
    return [row + [None] * (len(_HEADER) - len(row)) for row in rows]


def _to_csv(statement: StatementOut) -> bytes:
    def as_text(cell: _Cell) -> _Cell:
        # A spreadsheet would run such a name as a formula.
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) else cell

    text = io.StringIO()
    csv.writer(text).writerows(map(as_text, row) for row in _rows(statement))
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel misreads ä and ö


def _to_xlsx(statement: StatementOut) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font

    status = (
        f"closed on {statement.closed_at:%Y-%m-%d}" if statement.closed_at else "open: it may still change"
    )
    status += "; generated data" if statement.generated else ""
    title: list[list[_Cell]] = [
        ["Owner", statement.owner_name],
        ["Pool", statement.pool_name],
        ["Month", statement.month],
        ["Status", status],
        [],
    ]
    rows = title + _rows(statement)
    workbook = Workbook()
    sheet = workbook.worksheets[0]
    sheet.title = "Statement"
    for row_number, row in enumerate(rows, 1):
        for column_number, value in enumerate(row, 1):
            cell = sheet.cell(row_number, column_number, value)
            if isinstance(value, str):
                cell.data_type = "s"  # openpyxl takes a leading = for a formula
            elif isinstance(value, Decimal):
                cell.number_format = "#,##0.00"
            if row_number in (len(title) + 1, len(rows)):
                cell.font = Font(bold=True)
    for letter, width in _WIDTHS.items():
        sheet.column_dimensions[letter].width = width
    sheet.freeze_panes = f"A{len(title) + 2}"
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()
