"""A workbook's zip archive, whose parts are measured before openpyxl may parse them.

A few kilobytes can unpack to millions of XML elements, and openpyxl makes an object of each. Counting them
in the bytes is a hundred times cheaper. Parts that are never opened, such as pictures, cost nothing.
"""

import io
import re
import zipfile
from collections import Counter
from itertools import islice, pairwise
from typing import IO, Any

from app.files.cells import too_long
from app.files.errors import FileError
from app.files.limits import MAX_CELLS, MAX_ROWS, MAX_WORKBOOK_BYTES, MAX_WORKBOOK_EXTRAS

_PREFIX = rb"(?:[\w.-]{1,40}:)?"
_EXTRA = re.compile(rb"<(?!/|" + _PREFIX + rb"(?:c|v|row|t|is|f|si)[\s>/])")
_ELEMENT = re.compile(rb"<(?!/)")
_RECORD = re.compile(rb"<" + _PREFIX + rb"(?:row|si)[\s>/]")
_MOST_RECORDS = 2**20 + MAX_ROWS  # a sheet's rows, and its texts
_MOST_ELEMENTS = 2 * MAX_CELLS + _MOST_RECORDS
_MOST_RECORD_BYTES = 2**20  # a row is parsed whole
_MOST_PACKING = 100  # a sheet of real figures packs to a tenth or so
_MOST_OPENINGS = 4  # for its size, a sample and its rows. More means that many sheets share one part.
_ADVICE = "Save the one sheet as CSV, or copy its values to a new workbook."


class MeasuredArchive(zipfile.ZipFile):
    def __init__(self, data: bytes) -> None:
        super().__init__(io.BytesIO(data))
        self._openings = Counter[str]()
        self._extras = self._elements = 0
        # zipfile never unpacks more than the size that an entry declares.
        if sum(entry.file_size for entry in self.infolist()) > MAX_WORKBOOK_BYTES:
            raise FileError(f"The workbook unpacks to more than {MAX_WORKBOOK_BYTES // 2**20} MB. {_ADVICE}")

    def read(self, name: str | zipfile.ZipInfo, pwd: bytes | None = None) -> bytes:
        """openpyxl reads whole what is no sheet or table of texts: styles, names, charts."""
        content = self._unpacked(name)
        self._count_extras(_ELEMENT, content)
        return content

    def open(self, name: str | zipfile.ZipInfo, *args: Any, **kwargs: Any) -> IO[bytes]:
        entry = self._entry(name)
        self._openings[entry.filename] += 1
        if self._openings[entry.filename] > _MOST_OPENINGS:
            raise FileError(f"The workbook's sheets repeat each other. {_ADVICE}")
        if self._openings[entry.filename] == 1:
            self._measure(entry)
        return super().open(entry)

    def _entry(self, name: str | zipfile.ZipInfo) -> zipfile.ZipInfo:
        return name if isinstance(name, zipfile.ZipInfo) else self.getinfo(name)

    def _unpacked(self, name: str | zipfile.ZipInfo) -> bytes:
        entry = self._entry(name)
        if entry.file_size > max(2**20, _MOST_PACKING * entry.compress_size):
            raise FileError(
                f"A part of the workbook unpacks to over {_MOST_PACKING} times its size. {_ADVICE}"
            )
        with super().open(entry) as part:
            content = part.read()
        if b"<!DOCTYPE" in content.replace(b"\0", b""):  # its entities could stand for any number of elements
            raise FileError(
                f"The workbook's XML declares a document type, which no spreadsheet does. {_ADVICE}"
            )
        return content

    def _count_extras(self, pattern: re.Pattern[bytes], content: bytes) -> None:
        self._extras += 1 + sum(1 for _ in islice(pattern.finditer(content), MAX_WORKBOOK_EXTRAS))
        if self._extras > MAX_WORKBOOK_EXTRAS:
            raise FileError(
                f"The workbook has more than {MAX_WORKBOOK_EXTRAS:,} styles, names, rules and other things "
                f"beside its cells. {_ADVICE}"
            )

    def _measure(self, entry: zipfile.ZipInfo) -> None:
        content = self._unpacked(entry)
        self._elements += content.count(b"<") - content.count(b"</")
        if self._elements > _MOST_ELEMENTS:
            raise too_long()
        self._count_extras(_EXTRA, content)
        starts = [found.start() for found in islice(_RECORD.finditer(content), _MOST_RECORDS + 1)]
        if len(starts) > _MOST_RECORDS:
            raise too_long()
        if any(end - start > _MOST_RECORD_BYTES for start, end in pairwise([0, *starts, len(content)])):
            raise FileError(
                f"The workbook has a row of more than {_MOST_RECORD_BYTES // 2**20} MB. {_ADVICE}"
            )
