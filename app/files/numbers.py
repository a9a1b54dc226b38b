"""Numbers, with either decimal mark and any grouping of thousands."""

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from app.files import names
from app.files.cells import Cell, Row
from app.files.errors import FileError, quoted
from app.files.options import DecimalMark
from app.files.units import Unit, split_amount

_NAN = re.compile(r"[+-]?([qs]?nan(\(.*\))?|\.nan|1[.,]#(q?nan|ind)\d*)", re.IGNORECASE)
_NOT_FINITE = re.compile(r"[+-]?(\.?inf(inity)?|∞|1[.,]#\w+|#num!)", re.IGNORECASE)
_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_PLAIN_WITH_COMMA = re.compile(r"-?\d+,\d+", re.ASCII)


def _spelling(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{grouping} '’]\d{{3}})+)"
    return re.compile(rf"[+-]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?", re.ASCII)


_SPELLINGS: dict[DecimalMark, re.Pattern[str]] = {"point": _spelling(".", ","), "comma": _spelling(",", ".")}
_TO_PLAIN: dict[DecimalMark, dict[int, int | None]] = {
    "point": str.maketrans("", "", ", '’"),
    "comma": str.maketrans(",", ".", ". '’"),
}


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_PLAIN.fullmatch(cell) or _readings(cell))


def is_gap(cell: Cell) -> bool:
    return isinstance(cell, str) and (cell.lower() in names.GAPS or bool(_NAN.fullmatch(cell)))


def is_not_finite(cell: Cell) -> bool:
    return isinstance(cell, str) and any(kind.fullmatch(_normalised(cell)) for kind in (_NOT_FINITE, _NAN))


def unit_of_cell(cell: Cell) -> Unit | None:
    return None if isinstance(cell, float) else split_amount(cell)[1]


class Numbers:
    """Reads the value columns of one table. Its other cells decide what 1,234 and 1.234 mean."""

    def __init__(
        self, rows: Sequence[Row], columns: Sequence[int], separator: str | None, decimal: DecimalMark | None
    ) -> None:
        self._rows = rows
        self._columns = columns
        self._separator = separator
        self._decimal = decimal
        self.saw_decimal_comma = False

    def point_was_assumed(self, index: int, rows: Sequence[Row]) -> bool:
        """Whether a cell such as 2.000 was read as 2, in a file where it could as well be 2000."""
        cells = (row.cell(index) for row in rows)
        unsettled = self._separator != "," and self._mark is None
        return unsettled and any(isinstance(c, str) and len(set(_readings(c).values())) > 1 for c in cells)

    def column(
        self, index: int, name: str, rows: Sequence[Row] | None = None, has_units: bool = False
    ) -> NDArray[np.float64]:
        """One value for each row, NaN for a gap. Anything else that is not a finite number is refused."""
        rows = self._rows if rows is None else rows
        values = np.empty(len(rows))
        for position, row in enumerate(rows):
            cell = row.cell(index)
            try:
                values[position] = self._value(
                    split_amount(cell)[0] if has_units and isinstance(cell, str) else cell
                )
            except ValueError as error:
                raise FileError(f"Row {row.number}, column {quoted(name)}: {quoted(cell)} {error}") from None
        return values

    def _value(self, cell: Cell) -> float:
        if isinstance(cell, float) or (self._point_is_decimal and _PLAIN.fullmatch(cell)):
            value = float(cell)
        elif _PLAIN_WITH_COMMA.fullmatch(cell) and self._mark == "comma":
            value, self.saw_decimal_comma = float(cell.replace(",", ".")), True
        elif is_gap(cell):
            return math.nan
        else:
            value = math.inf if is_not_finite(cell) else self._spelled(cell)
        if not math.isfinite(value):
            raise ValueError("is not a finite number. Leave the cell empty if there is no value.")
        return value

    def _spelled(self, cell: str) -> float:
        readings = _readings(cell)
        if not readings:
            raise ValueError("is not a number. Leave the cell empty if there is no value.")
        if self._decimal is not None and self._decimal not in readings:
            raise ValueError(f"is not a number with a decimal {self._decimal}.")
        if len(set(readings.values())) == 1:
            self.saw_decimal_comma |= "point" not in readings
            return next(iter(readings.values()))
        mark = "point" if "." in _normalised(cell) and self._point_is_decimal else self._mark
        if mark is None:
            raise ValueError(
                f"may be {readings['point']:g} or {readings['comma']:g}. "
                "Give `decimal=point` or `decimal=comma`."
            )
        self.saw_decimal_comma |= mark == "comma"
        return readings[mark]

    @cached_property
    def _texts(self) -> set[str]:
        cells = (row.cell(index) for row in self._rows for index in self._columns)
        return {split_amount(cell)[0] for cell in set(cells) if isinstance(cell, str)}

    @cached_property
    def _marks_seen(self) -> set[DecimalMark]:
        """The decimal marks of the cells that can be read in one way only."""
        with_point = (text for text in self._texts if "." in text)
        with_comma = (text for text in self._texts if "," in text)
        seen: set[DecimalMark] = set()
        for texts in (with_point, with_comma):
            readings = next((found for found in map(_readings, texts) if len(found) == 1), {})
            seen.update(readings)
        return seen

    @cached_property
    def _mark(self) -> DecimalMark | None:
        if self._decimal is not None:
            return self._decimal
        return next(iter(self._marks_seen)) if len(self._marks_seen) == 1 else None

    @cached_property
    def _point_is_decimal(self) -> bool:
        if self._mark is not None or self._marks_seen:
            return self._mark == "point"
        # No cell settles it. A point is the decimal mark, unless it stands beside hundreds, as in 950; 1.020.
        return self._separator == "," or not any(len(text) == 3 and text.isdigit() for text in self._texts)


def _normalised(text: str) -> str:
    if text.isascii():
        return text
    # Only wide forms and spaces are folded: NFKC would also turn 10² into 102.
    folded = (unicodedata.normalize("NFKC", c) if c.isspace() or "！" <= c <= "～" else c for c in text)
    return "".join(folded).replace("−", "-")


def _readings(text: str) -> dict[DecimalMark, float]:
    text = _normalised(text)
    return {
        mark: float(text.translate(_TO_PLAIN[mark]))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(text)
    }
