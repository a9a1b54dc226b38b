"""What a file's columns hold, by their names and units."""

import re
from collections.abc import Set

from app.files import names
from app.files.errors import FileError, listed, quoted
from app.files.table import Column
from app.files.units import unit_named
from app.forecasts.intake.from_weather import IRRADIANCE, SNOW_DEPTH, SNOWFALL, TEMPERATURE, WIND_SPEED
from app.forecasts.schemas.replies import SeriesName

_MEMBER = re.compile(r"(?<![a-z])(?:members?|ensemble|ens|scenario|mem|m)[ _#.-]{0,2}(\d{1,4})(?!\d)", re.I)
_LEVEL = re.compile(
    r"(?:(?P<label>confidence|quantiles?|percentile|(?<![a-z\d.,])[pq]|(?-i:(?<=[a-z])P))[ _]?"
    r"|(?<![a-z\d.,]))"
    r"(?P<number>\d{1,3}(?:[.,]\d+)?)(?![\d.,])(?P<percent> ?%|th)?",
    re.IGNORECASE | re.ASCII,
)
_BARE_LEVEL = re.compile(r"(?<=estimate)(?P<number>[1-9][05])\b", re.IGNORECASE)  # Solcast's pv_estimate10
_OWN_WORDS = {"forecast": names.FORECAST, "actual": names.ACTUAL}
_WEATHER = (
    (WIND_SPEED, "speed", names.WIND_SPEED),
    (IRRADIANCE, "irradiance", names.IRRADIANCE),
    (TEMPERATURE, "temperature", names.TEMPERATURE),
    (SNOW_DEPTH, "", names.SNOW_DEPTH),
    (SNOWFALL, "", names.SNOWFALL),
)


def of_series(columns: list[Column], series: SeriesName) -> list[Column]:
    """From a file with forecasts beside actuals, all but the side that is not being posted."""
    other: SeriesName = "actual" if series == "forecast" else "forecast"
    return [column for column in columns if _OWN_WORDS[other].isdisjoint(column.words)]


def claims_values(column: Column) -> bool:
    """Whether its name says so. If it is empty or unreadable, no other column may be taken in its place."""
    is_spread = "member" in column.words or re.fullmatch(r"[pqm]?[\d.]+", column.name, re.IGNORECASE)
    is_named = is_plain(column, *_OWN_WORDS.values(), {"energy"}) or column.says(names.STATE_OF_CHARGE)
    is_of_battery = (
        column.has_numbers and not names.BATTERY.isdisjoint(column.words) and "id" not in column.words
    )
    return bool(column.unit or is_spread or is_named or is_of_battery)


def is_energy(column: Column) -> bool:
    """Stored or metered."""
    if column.unit is not None:
        return column.dimension == "energy"
    is_named = column.says(names.ENERGY) or column.says(names.STATE_OF_CHARGE)
    return is_named and names.POWER.isdisjoint(set(column.words) - {"available", "value"})


def could_be_power(column: Column) -> bool:
    if column.unit is not None:
        return column.dimension in ("power", "unknown") and not column.says(names.STATE_OF_CHARGE)
    return not (is_energy(column) or weather_variable(column) or column.says(names.OTHER_QUANTITY))


def likeliest_power(columns: list[Column], series: SeriesName) -> list[Column]:
    """Of several, those with a plain name such as "forecast_mw", or else such as "power"."""
    plain = [column for column in columns if is_plain(column, _OWN_WORDS[series])]
    return [column for column in plain if not _OWN_WORDS[series].isdisjoint(column.words)] or plain or columns


def is_plain(column: Column, *more_words: Set[str]) -> bool:
    words = {word for word in column.words if unit_named(word) is None} - {"k", "m", "day", "in"}
    return bool(words or column.unit) and words <= names.POWER.union(*more_words)


def weather_variable(column: Column) -> str | None:
    if column.says(names.NOT_THE_MEAN) or column.dimension in ("power", "energy"):
        return None
    found = (
        name for name, dimension, called in _WEATHER if column.dimension == dimension or column.says(called)
    )
    return next(found, None)


def set_named(columns: list[Column], name: str) -> list[Column]:
    """One of several sets of quantiles or members, by what its columns' names have in common."""
    wanted = _stem(name)
    found = [column for column in columns if _stem(column.name) == wanted]
    return found if len(found) > 1 else [column for column in columns if wanted in _stem(column.name)]


def _stem(name: str) -> str:
    """A name without its level or member number, its unit, and words such as "forecast"."""
    bare = _MEMBER.sub("", _without_level(name)).lower()
    words = [word for word in re.findall(r"[^\W_]+", bare) if not unit_named(word)]
    return re.sub(
        "|".join(sorted(names.FORECAST - {"ahead", "intraday"} | names.CENTRAL | {"median"})),
        "",
        "".join(words),
    )


def _without_level(name: str) -> str:
    found = _level_in(name)
    return name if found is None else name[: found[1].start()] + name[found[1].end() :]


def _several_sets(what: str, columns: list[Column]) -> FileError:
    sets = {_stem(column.name): _MEMBER.sub("", _without_level(column.name)) for column in columns}
    if len(sets) < 2:
        return FileError(
            f"The same {what} come twice among {listed([c.name for c in columns])}. Keep one set."
        )
    choices = [f"`column={quoted(' '.join(name.split()).strip(' _-,'))[1:-1]}*`" for name in sets.values()]
    return FileError(f"The file has several sets of {what}. Choose one: {' or '.join(choices[:8])}.")


def members_among(columns: list[Column]) -> list[Column]:
    """In order of member number. Open-Meteo's member 0 has the bare name of the others."""
    numbered = [(int(found[1]), column) for column in columns if (found := _MEMBER.search(column.name))]
    if not numbered and all(re.fullmatch(r"[0-9]{1,4}", column.name) for column in columns):
        numbers = sorted(int(column.name) for column in columns)
        if len(numbers) > 1 and numbers in (list(range(len(numbers))), list(range(1, len(numbers) + 1))):
            numbered = [(int(column.name), column) for column in columns]
    if not numbered:
        return []
    stems = {tuple(re.findall(r"[a-z]+|\d+", _MEMBER.sub("", column.name).lower())) for _, column in numbered}
    if len({number for number, _ in numbered}) < len(numbered):
        raise _several_sets("members", [column for _, column in numbered])
    if any("member" in column.words for _, column in numbered) and all(number for number, _ in numbered):
        bare = [c for c in columns if tuple(re.findall(r"[a-z]+|\d+", c.name.lower())) in stems]
        numbered += [(0, column) for column in bare[:1]]
    members = [column for _, column in sorted(numbered, key=lambda pair: pair[0])]
    return members if len(members) > 1 else []


def quantiles_among(columns: list[Column]) -> dict[float, Column]:
    """By rising level, from names such as p10, q0.1, 10% or 0.1. A central forecast is the median."""
    levels = {column: found[0] for column in columns if (found := _level_in(column.name))}
    levels |= {column: 0.5 for column in columns if "median" in column.words}
    by_level = {level: column for column, level in levels.items()}
    if len(by_level) < len(levels):
        raise _several_sets("quantiles", list(levels))
    # P1, P2, P3 are more likely phases or plants than the three lowest percentiles.
    counted = len(by_level) < 50 and sorted(by_level) == [(n + 1) / 100 for n in range(len(by_level))]
    if counted or len(by_level) < 2:
        return {}
    others = [c for c in columns if c not in levels and c.has_numbers and not c.says(names.BOUND)]
    stems = {_stem(column.name) for column in levels}
    central = [column for column in others if _stem(column.name) in stems]
    central = central or [c for c in others if len(others) == 1 or is_plain(c, names.FORECAST, names.CENTRAL)]
    if 0.5 not in by_level and central:
        by_level[0.5] = one_of(likeliest_power(central, "forecast"), "The central forecast")
    return dict(sorted(by_level.items()))


def _level_in(name: str) -> tuple[float, re.Match[str]] | None:
    for found in _LEVEL.finditer(name):
        number = float(found["number"].replace(",", "."))
        is_fraction = number <= 1 and not found["number"].isdigit()
        if is_fraction and not found["percent"] and (found["label"] or "").lower() != "percentile":
            return number, found
        if (found["label"] or found["percent"]) and number <= 100:
            return round(number / 100, 6), found
    bare = _BARE_LEVEL.search(name)
    return None if bare is None else (int(bare["number"]) / 100, bare)


def one_of(columns: list[Column], what: str) -> Column:
    if len(columns) > 1:
        raise FileError(f"{what} may be in {listed([c.name for c in columns])}. Remove or rename the others.")
    return columns[0]
