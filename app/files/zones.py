"""Time zones as people write them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-]?)(\d{1,2})(?::?([0-5]\d))?", re.ASCII)
_IN_TEXT = re.compile(
    r"(?<![a-z])(?:(?:africa|america|asia|atlantic|australia|europe|pacific)/[a-z_/-]+"
    r"|(?:utc|gmt)(?: ?[+-] ?\d{1,2}(?::?\d\d)?)?|[cew]es?t(?: ?/ ?[cew]es?t)?)(?![a-z])"
)
# "CET" on its own nearly always means the local clock, summer time included.
_LOCAL_CLOCKS = {"wet": "Europe/Lisbon", "cet": "Europe/Berlin", "eet": "Europe/Helsinki"}
_SUMMER_HOURS = {"west": 1, "cest": 2, "eest": 3}
_MAX_OFFSET_HOURS = 14


def zone_named(name: str) -> tzinfo | None:
    """The zone for an IANA name, a European abbreviation or an offset, in any letter case."""
    key = name.strip().lower().replace("−", "-")
    if key in ("z", "utc", "gmt"):
        return UTC
    # The sign is optional because an unescaped "+" reaches us from a URL as a space.
    if offset := _OFFSET.fullmatch(re.sub(r"(?<=[+-]) ", "", key)):
        sign, hours, minutes = offset.groups()
        if int(hours) > _MAX_OFFSET_HOURS:
            return None
        delta = timedelta(hours=int(hours), minutes=int(minutes or 0))
        return timezone(-delta if sign == "-" else delta)
    if key in _SUMMER_HOURS:
        return timezone(timedelta(hours=_SUMMER_HOURS[key]))
    if re.fullmatch(r"[cew]es?t( ?/ ?[cew]es?t)?", key):
        return ZoneInfo(_LOCAL_CLOCKS[f"{key[0]}et"])
    known = _iana_names().get(key)
    return ZoneInfo(known) if known else None


def zone_in(text: str) -> tzinfo | None:
    """The zone that a heading such as "MTU (CET/CEST)" or "start_utc" names."""
    found = _IN_TEXT.search(text.lower().replace("−", "-"))
    if found is None or re.match(r" ?/ ?(utc|gmt)?[+-]?\d", found.string[found.end() :]):
        return None  # "UTC+2/+3" does not say when the clocks change
    return zone_named(found.group())


@cache
def _iana_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime"}}
