"""The zone of times that carry no offset: what the file says of it, and what its sender does."""

import re
from datetime import datetime, timedelta, timezone, tzinfo

from app.files import names
from app.files.errors import FileError, quoted
from app.files.layout import Layout, text_of, words_of
from app.files.zones import zone_in, zone_named

_HAS_TIME = re.compile(r"\d{4}[-./]\d\d?[-./]\d|\d[-./]\d\d?[-./]\d{4}")


def zone_of(layout: Layout, columns: list[int], given: str | None, local: list[datetime]) -> tzinfo | None:
    stated = _stated_zone(layout, columns)
    chosen = zone_named(given) if given is not None else None
    if stated is None or chosen is None:
        return stated or chosen
    if any(stated.utcoffset(stamp) != chosen.utcoffset(stamp) for stamp in local):
        raise FileError(
            f"The file says that its times are in {stated}, but `timezone` says {chosen}. "
            "Leave the parameter out, or correct the file."
        )
    return chosen


def with_zones_of_rows(layout: Layout, stamps: list[datetime]) -> list[datetime]:
    """Where a column's zone changes from row to row, as from EET to EEST, each time takes its own."""
    index = _zone_column(layout)
    texts = [] if index is None else [text_of(row.cell(index)) for row in layout.rows]
    if len(set(texts)) < 2:
        return stamps
    zones = {text: _zone_written(text) for text in set(texts)}
    for row, text in zip(layout.rows, texts, strict=True):
        if zones[text] is None:
            raise FileError(f"Row {row.number}: {quoted(text)} is not a time zone. Write it like +02:00.")
    # Of an hour that comes twice, "EET" is the second: the first is "EEST".
    return [
        s if s.tzinfo else s.replace(tzinfo=zones[text], fold=1)
        for s, text in zip(stamps, texts, strict=True)
    ]


def _zone_column(layout: Layout) -> int | None:
    named = (index for index, name in enumerate(layout.names) if names.ZONE_LABEL.match(name))
    return next((index for index in named if index not in layout.time_columns), None)


def _zone_written(text: str) -> tzinfo | None:
    return zone_named(text.strip(" :=")) or zone_in(text)


def _stated_zone(layout: Layout, columns: list[int]) -> tzinfo | None:
    headings = [text for index in columns for text in layout.headings(index)]
    if zone := next(filter(None, map(zone_in, headings)), None):
        return zone
    if (index := _zone_column(layout)) is not None:
        return _zone_written(text_of(layout.rows[0].cell(index)))
    for row, below in zip(layout.above, layout.above[1:], strict=False):
        for index, cell in enumerate(row.cells):
            # Open-Meteo keeps this one offset through the whole file, whatever zone it names beside it.
            offset = text_of(below.cell(index))
            is_offset = words_of(text_of(cell)) == ["utc", "offset", "seconds"]
            if is_offset and re.fullmatch(r"-?[0-5]?[0-9]{1,4}(\.0)?", offset):
                return timezone(timedelta(seconds=float(offset)))
    for title in layout.titles:
        if label := names.ZONE_LABEL.search(title):
            return _zone_written(title[label.end() :])
    # In "Exported 2025-04-14 10:00 UTC", the zone is only that time's.
    zones = {zone_in(title) for title in layout.titles if not _HAS_TIME.search(title)} - {None}
    return zones.pop() if len(zones) == 1 else None
