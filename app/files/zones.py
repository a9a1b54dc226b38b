"""Time zones as people write them."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from app.files import names

_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-]?)(\d{1,2})(?::?([0-5]\d))?", re.ASCII)
_IANA = re.compile(
    r"(?<![a-z])(?:(?:africa|america|asia|atlantic|australia|europe|pacific|us)/[a-z_/-]+|etc/\w+(?:[+-]\d+)?)"
)
_SHORT = re.compile(
    r"(?:(?<![a-z])|(?<=hour)|(?<=time)|(?<=stamp)|(?<=date))"
    r"(?:(?:utc|gmt)(?: ?[+-] ?\d{1,2}(?::?\d\d)?)?|[cew]es?t(?: ?/ ?[cew]es?t)?|mes?z(?:/mes?z)?)(?![a-z])"
)
_WINDOWS = re.compile(r"\((?:utc|gmt)[-+\d: ]*\) ?[a-z]{3}")
# "CET" on its own nearly always means the local clock, summer time included.
_LOCAL_CLOCKS = {"wet": "Europe/Lisbon", "cet": "Europe/Berlin", "eet": "Europe/Helsinki"}
_SUMMER_HOURS = {"west": 1, "cest": 2, "eest": 3}
_MAX_OFFSET_HOURS = 14


def zone_named(name: str) -> tzinfo | None:
    """The zone for an IANA name, a European abbreviation or an offset, in any letter case."""
    key = name.strip().lower().replace("−", "-").replace("mez", "cet").replace("mesz", "cest")
    key = key.replace("etc/gmt ", "etc/gmt+")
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
    """The zone that a heading such as "MTU (CET/CEST)" or "HourUTC" names, if it leaves no doubt."""
    text = re.sub(r"(?<=[a-z])(?=UTC|Utc|GMT|[CE]ES?T)", " ", text).lower().replace("−", "-")
    if found := _IANA.search(text):
        return zone_named(found.group())
    if name := next((name for name, pattern in names.ZONES.items() if pattern.search(text)), None):
        return zone_named(name)
    found = _SHORT.search(text)
    zone = None if found is None else zone_named(found.group())
    if found is None or zone is None:
        return None
    # Windows writes "(UTC+02:00) Helsinki" for a clock that is three hours ahead all summer.
    if city := _city_in(text, zone):
        return city
    is_pair = re.match(r" ?/ ?(utc|gmt)?[+-]?\d", text[found.end() :])  # "UTC+2/+3"
    says_when = names.CLOCK_RULE.search(text) and "/" not in found.group()
    return None if is_pair or says_when or _WINDOWS.match(text.lstrip(": ")) else zone


def _city_in(text: str, offset: tzinfo) -> tzinfo | None:
    if not isinstance(offset, timezone) or (offset is UTC and not _WINDOWS.search(text)):
        return None
    seasons = [datetime(2025, month, 1) for month in (1, 7)]  # noqa: DTZ001
    for word in re.findall(r"[a-z]+", text):
        city = zone_named(f"europe/{word}")
        if city and offset.utcoffset(None) in map(city.utcoffset, seasons):
            return city
    return None


@cache
def _iana_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime"}}
