"""Workbooks that are small, but unpack to a great deal."""

import tracemalloc

import pytest

from app.files.errors import FileError
from app.files.rows import read_sheet
from benchmarks.workbooks import SHEET, STYLES, padded, workbooks

CAUSES = {
    "Styles": "100 times its size",
    "Styles, padded to pack badly": "more than 50,000 styles",
    "Sheets": "repeat each other",
    "Merged cells": "more than 50,000 styles",
    "Cells in one row": "a row of more than 1 MB",
}


def test_each_is_refused_by_its_cause_in_little_memory():
    for name, content in workbooks(300_000):
        tracemalloc.start()
        try:
            with pytest.raises(FileError, match=CAUSES[name]):
                read_sheet(content)
            assert tracemalloc.get_traced_memory()[1] < 32 * 2**20, name
        finally:
            tracemalloc.stop()


def test_entities_are_refused():
    with pytest.raises(FileError, match="document type"):
        read_sheet(padded(SHEET, "<worksheet", '<!DOCTYPE a [<!ENTITY b "c">]>', 1))


def test_a_workbook_with_many_styles_is_still_read():
    assert read_sheet(padded(STYLES, "</cellXfs>", "<xf/>", 3000)).rows[0].cells == ["2025-04-12T00:00Z", 1]
