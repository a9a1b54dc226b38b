"""The reader's lower layer: bytes to rows of cells. The content decides the format, not a name or a type."""

from app.files.cells import Sheet
from app.files.delimited import read_delimited
from app.files.errors import FileError
from app.files.workbook import read_workbook

_ZIP = b"PK\x03\x04"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old XLS workbook, or one with a password",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
}


def read_sheet(data: bytes, sheet_name: str | None = None) -> Sheet:
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise FileError(f"The file is {kind}. Save it as plain CSV or XLSX.")
    sheet = read_workbook(data, sheet_name) if data.startswith(_ZIP) else read_delimited(data)
    if not sheet.rows:
        raise FileError("The file is empty.")
    return sheet
