"""Dates and times as they are written in a cell, before any zone is applied."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import lru_cache

from app.files import names
from app.files.cells import Cell, Row
from app.files.errors import FileError, quoted
from app.files.options import DateOrder
from app.files.zones import zone_named
from app.platform.schemas import FIRST_YEAR, LAST_YEAR

_MONTHS = [re.compile("|".join(starts)) for starts in names.MONTHS]
_MONTH = rf"(?:{'|'.join(month.pattern for month in _MONTHS)})[a-zä]*"
_DATE = (
    rf"(?:{names.WEEKDAY}\.?,? )?"
    r"(?:(?P<iso>\d{4}[-/.]\d\d?[-/.]\d\d?)|(?P<compact>20\d{6})(?=[t :_]\d)"
    r"|(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)(?P=mark) ?(?P<year>\d{4}|\d\d)"
    rf"|(?P<named>\d\d?\.?[ -]{_MONTH}\.?,?[ -](?:\d{{4}}|\d\d)|{_MONTH}\.? \d\d?,? \d{{4}}))"
)
_CLOCK = (
    r"(?P<hour>\d\d?)(?:[:.]?(?P<minute>\d\d)(?:[:.]?(?P<seconds>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?P<half>[ap]\.?m\.?)?"
)
_ZONE = (
    r"\(?(?P<zone>z|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?|utc|gmt|[cew]es?t|mes?z"
    r"|etc/gmt[+-]\d+|[a-z]+/[a-z_/]+)\)?"
)
_STAMP = re.compile(
    rf"{_DATE}(?:,? {names.WEEKDAY})?(?:(?:t|,? |[_:]| klo? | kl\. | at "
    rf"| um ){_CLOCK}(?: uhr| dst)? ?(?:{_ZONE})?)?",
    re.ASCII,
)
_PVGIS = re.compile(r"(20\d\d)(\d\d)(\d\d):(\d\d)[0-5]\d", re.ASCII)
_DIGITS_ONLY = re.compile(r"(20\d\d)(0[1-9]|1[0-2])([0-3]\d)([0-2]\d)([0-5]\d)?([0-5]\d)?", re.ASCII)
_CLOCK_ONLY = re.compile(r"\d\d?[:.]\d\d(?:[:.]\d\d(?:\.\d+)?)?(?: ?[ap]m)?(?:z|[+-]\d\d:?\d\d)?", re.I)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ](?!24)\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?", re.ASCII)
_RANGE = re.compile(r" [-–] |–|/(?=\d{4}-\d\d-\d\dT)")

_SERIAL_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001  # a spreadsheet's day 0, on the local clock
_SERIAL_DAYS = (36_526, 73_051)  # the years 2000 to 2099
_UNIX_SECONDS = (946_684_800, 4_102_444_800)


def is_stamp(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_STAMP.fullmatch(_tidy(split_range(cell)[0])))


def is_clock(cell: Cell) -> bool:
    """A time of day, or a range of two. With a point it could be a number, so that needs a heading."""
    return isinstance(cell, str) and all(_CLOCK_ONLY.fullmatch(part) for part in split_clocks(cell))


def is_counted_time(cell: Cell) -> bool:
    return _counted(cell) is not None


def split_range(text: str) -> list[str]:
    return [part.strip() for part in _RANGE.split(text, maxsplit=1)]


def split_clocks(text: str) -> list[str]:
    return (
        [text]
        if _CLOCK_ONLY.fullmatch(text) and text.count(":") > 2
        else re.split(r" ?[-–] ?", text, maxsplit=1)
    )


def read_stamps(cells: Sequence[Cell], rows: Sequence[Row], order: DateOrder | None) -> list[datetime]:
    """Naive where the cell names no zone. `rows` give the numbers for messages."""
    stamps = []
    for cell, row in zip(cells, rows, strict=True):
        try:
            stamp = _stamp(cell, order)
        except (ValueError, OverflowError):
            stamp = None
        if stamp is None:
            what = "has no time" if cell == "" else f"has {quoted(cell)}, which is not a date and time"
            raise FileError(f"Row {row.number} {what}. Write it like 2025-04-05T13:00Z.")
        if not FIRST_YEAR <= stamp.year <= LAST_YEAR:
            raise FileError(f"Row {row.number}: {quoted(cell)} is not in {FIRST_YEAR} to {LAST_YEAR}.")
        stamps.append(stamp)
    return stamps


def date_order(cells: Sequence[Cell], rows: Sequence[Row], given: DateOrder | None) -> DateOrder | None:
    """The order that the dates prove, or that was given. None if no date depends on it."""
    doubtful = None
    for cell, row in zip(cells, rows, strict=True):
        if not isinstance(cell, str) or cell[4:5] == "-" == cell[7:8]:
            continue
        found = _STAMP.fullmatch(_tidy(cell))
        if found is None or found["first"] is None:
            continue
        if given is not None:
            return given
        first, second = int(found["first"]), int(found["second"])
        if found["mark"] == "-" and len(found["year"]) == 2:
            doubtful = (
                f"Row {row.number}: in {quoted(cell)}, the year may come first. If so, write it in full."
            )
            break
        if first > 12 or second > 12 or found["mark"] == ".":  # nobody writes the month first with points
            return "mdy" if second > 12 else "dmy"
        if first != second and doubtful is None:
            doubtful = f"Row {row.number}: in {quoted(cell)}, the day or the month may come first."
    if doubtful:
        raise FileError(f"{doubtful} Give `date_order=dmy` or `date_order=mdy`.")
    return None


def _tidy(text: str) -> str:
    return " ".join(text.lower().replace("−", "-").split())


@lru_cache(maxsize=4096)  # a file of many DERs has each time over and over
def _stamp(cell: Cell, order: DateOrder | None) -> datetime | None:
    if isinstance(cell, str):
        if _ISO.fullmatch(cell):
            return datetime.fromisoformat(cell)
        if found := _PVGIS.fullmatch(cell):
            # PVGIS's rows are hours of UTC. The minutes only say when the satellite passed.
            year, month, day, hour = map(int, found.groups())
            return datetime(year, month, day, hour, tzinfo=UTC)
        if found := _STAMP.fullmatch(_tidy(cell)):
            return _written(found, order)
    return _counted(cell)


def _written(found: re.Match[str], order: DateOrder | None) -> datetime | None:
    hour, minute = int(found["hour"] or 0), int(found["minute"] or 0)
    seconds = float((found["seconds"] or "0").replace(",", "."))
    if found["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if found["half"][0] == "p" else 0)
    clock = timedelta(hours=hour, minutes=minute, seconds=seconds)
    if minute > 59 or seconds >= 60 or clock > timedelta(hours=24):
        return None
    stamp = datetime(*_date(found, order)) + clock  # noqa: DTZ001
    if found["zone"] is None:
        return stamp
    zone = zone_named(found["zone"])
    # Of an hour that comes twice, "CET" is the second: the first is "CEST".
    return None if zone is None else stamp.replace(tzinfo=zone, fold=1)


def _date(found: re.Match[str], order: DateOrder | None) -> tuple[int, int, int]:
    if found["iso"]:
        year, month, day = re.split(r"\D", found["iso"])
    elif compact := found["compact"]:
        year, month, day = compact[:4], compact[4:6], compact[6:]
    elif named := found["named"]:
        day, year = re.findall(r"\d+", named)
        name = named.lstrip("0123456789. -")
        month = next(number for number, pattern in enumerate(_MONTHS, start=1) if pattern.match(name))
    else:
        day, month, year = found["first"], found["second"], found["year"]
        if order == "mdy":
            day, month = month, day
    return int(year) + (2000 if len(year) == 2 else 0), int(month), int(day)


def _counted(cell: Cell) -> datetime | None:
    """A spreadsheet's serial day, Unix seconds to nanoseconds, or the digits of a date and time."""
    if found := _DIGITS_ONLY.fullmatch(f"{cell:.15g}" if isinstance(cell, float) else cell):
        with suppress(ValueError):
            year, month, day, hour, minute, second = (int(part or 0) for part in found.groups())
            return datetime(year, month, day) + timedelta(hours=hour, minutes=minute, seconds=second)  # noqa: DTZ001
    try:
        count = cell if isinstance(cell, float) else float(cell.replace(",", "."))
    except ValueError:
        return None
    if _SERIAL_DAYS[0] <= count < _SERIAL_DAYS[1]:
        seconds = count * 86_400
        to_minute = round(seconds / 60) * 60  # serials are often saved with only four decimals
        rounded = len(str(cell).replace(",", ".").partition(".")[2]) <= 5 and abs(seconds - to_minute) < 5
        return _SERIAL_EPOCH + timedelta(seconds=to_minute if rounded else round(seconds))
    for seconds in (count, count / 1e3, count / 1e6, count / 1e9):
        if _UNIX_SECONDS[0] <= seconds < _UNIX_SECONDS[1]:
            return datetime.fromtimestamp(seconds, UTC)
    return None
