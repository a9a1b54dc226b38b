"""CSV and its relatives: encoding, separator and quoting."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice

from app.files.cells import Row, Sheet, filled_rows, refuse_long_cell, too_long
from app.files.errors import FileError
from app.files.limits import MAX_CELL_CHARACTERS, MAX_CELLS, MAX_ROWS

# On a tie the earlier wins: a comma may be a decimal mark, the others may not.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
_SAMPLE_LINES = 200
_FIGURE = re.compile(r"[-+−]?\.?\d[\d\s.,:/+TZeE-]*")
_EXPORT_DETAIL = re.compile(r"[^\t]*:\t")  # PVGIS sets these off with tabs, above a table with commas
_NOT_DATA = re.compile(r"\s*(```|sep=.\s*$)")


def read_delimited(data: bytes) -> Sheet:
    text, encoding = decode(data)
    text = unicodedata.normalize("NFC", text)  # macOS may write ä as two characters
    if "\0" in text:
        raise FileError("The file is neither CSV text nor an XLSX workbook: it holds binary data.")
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS:
        raise too_long()
    lines = ["" if _NOT_DATA.match(line) else line for line in io.StringIO(text, newline=None)]
    separator = _separator(lines)
    if text.count(separator) > MAX_CELLS:
        raise too_long()
    rows = filled_rows(_rows(lines, separator))
    return Sheet(rows, separator, f"CSV, {encoding}, separated by {_SEPARATORS[separator]}")


def decode(data: bytes) -> tuple[str, str]:
    """The text and its encoding's name. A wrong code page can garble a heading, but never a figure."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:40]
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "UTF-16LE" if head[0] else "UTF-16BE"
    try:
        return data.decode(encoding or "UTF-8").replace("\ufeff", ""), encoding or "UTF-8"
    except UnicodeDecodeError:
        if encoding:
            raise FileError(f"The file starts as {encoding} text, but is damaged or cut short.") from None
    text = data.decode("UTF-8", errors="replace")
    beyond_ascii, broken = len(text) - len(text.encode("ascii", errors="ignore")), text.count("\ufffd")
    if beyond_ascii > 3 * broken:  # one stray byte must not garble every name
        return text.replace("\ufeff", ""), "UTF-8"
    return data.decode("Windows-1252", errors="replace"), "Windows-1252"


def _separator(lines: list[str]) -> str:
    sample = [line[:20_000] for line in islice(filter(str.strip, lines), _SAMPLE_LINES)]
    sample = [line for line in sample if not _EXPORT_DETAIL.match(line)] or sample

    def rows_with_a_figure(separator: str) -> int:
        split = (next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in sample)
        return sum(len(cells) > 1 and any(_FIGURE.fullmatch(c.strip()) for c in cells) for cells in split)

    def rows_split(separator: str) -> int:
        return sum(separator in line for line in sample)

    counts = {separator: rows_with_a_figure(separator) for separator in _SEPARATORS}
    best = max(counts.values())
    if best == 0:
        return max(reversed(_SEPARATORS), key=rows_split)
    # Decimal commas split every data row too, so a separator that does about as well goes first.
    return next(separator for separator, count in counts.items() if count > best * 0.6)


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for fields in reader:
            if reader.line_num > number:
                _refuse_swallowed_rows(fields, separator, number)
            if reader.line_num > number or len(lines[number - 1]) > MAX_CELL_CHARACTERS:
                refuse_long_cell(number, map(str.strip, fields))
            yield Row(number, [*map(str.strip, fields)])
            number = reader.line_num + 1
    except csv.Error:
        raise FileError(f"Row {number} has a quotation mark that is never closed, or a huge cell.") from None


def _refuse_swallowed_rows(fields: list[str], separator: str, number: int) -> None:
    """A remark may run over lines. A stray quotation mark does too, and takes whole rows with it."""
    for field in fields:
        for line in field.split("\n")[1:]:
            if separator in line and any(_FIGURE.fullmatch(part.strip()) for part in line.split(separator)):
                raise FileError(f"Row {number} has a quotation mark that is not closed on that row.")
