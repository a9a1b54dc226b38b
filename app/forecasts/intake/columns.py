"""What a file's columns hold, by their names and units."""

import re

from app.files.errors import FileError, listed
from app.files.table import Column
from app.files.units import unit_named
from app.forecasts.intake.from_weather import IRRADIANCE, SNOW_DEPTH, SNOWFALL, TEMPERATURE, WIND_SPEED
from app.forecasts.schemas.replies import SeriesName

_MEMBER = re.compile(r"(?<![a-z])(?:members?|ensemble|ens|scenario|mem|m)[ _#.-]{0,2}(\d{1,4})(?!\d)", re.I)
_LEVEL = re.compile(
    r"(?<![a-z\d.,])(?:(?P<label>quantiles?|percentile|p|q)[ _]?)?(?P<number>\d{1,3}(?:[.,]\d+)?)"
    r"(?![\d.,])(?P<percent> ?%|th)?",
    re.IGNORECASE | re.ASCII,
)
_OWN_WORDS = {
    "forecast": {
        "forecast",
        "forecasted",
        "predicted",
        "prediction",
        "ahead",
        "intraday",
        "ennuste",
    },
    "actual": {"actual", "actuals", "measured", "metered", "realized", "realised", "observed", "toteuma"},
}
_POWER_WORDS = {"power", "available", "availability", "value", "teho"}
_ENERGY_WORDS = {"energy", "soc", "stored", "energia"}
_NOT_THE_MEAN = {"gust", "gusts", "direct", "diffuse", "terrestrial", "dew", "soil", "apparent", "direction"}


def of_series(columns: list[Column], series: SeriesName) -> list[Column]:
    """From a file with forecasts beside actuals, all but the side that is not being posted."""
    other: SeriesName = "actual" if series == "forecast" else "forecast"
    return [column for column in columns if _OWN_WORDS[other].isdisjoint(column.words)]


def claims_values(column: Column) -> bool:
    """Whether its name says so. If it is empty or unreadable, no other column may be taken in its place."""
    is_spread = "member" in column.words or re.fullmatch(r"[pqm]?[\d.]+", column.name, re.IGNORECASE)
    return bool(column.unit or is_spread or _is_plain(column, *_OWN_WORDS.values(), {"energy"}))


def is_energy(column: Column) -> bool:
    named = not _ENERGY_WORDS.isdisjoint(column.words) or "charge" in column.words[2:3]
    if column.unit is None or column.unit.dimension == "share":
        return named and _POWER_WORDS.isdisjoint(set(column.words) - {"available"})
    return column.unit.dimension == "energy"


def could_be_power(column: Column) -> bool:
    if column.unit is not None:
        return column.unit.dimension == "power"
    return not is_energy(column) and weather_variable(column) is None


def likeliest_power(columns: list[Column], series: SeriesName) -> list[Column]:
    """Of several, those with a plain name such as "forecast_mw", or else such as "power"."""
    plain = [column for column in columns if _is_plain(column, _OWN_WORDS[series])]
    return [column for column in plain if not _OWN_WORDS[series].isdisjoint(column.words)] or plain or columns


def _is_plain(column: Column, *more_words: set[str]) -> bool:
    words = {word for word in column.words if unit_named(word) is None} - {"k", "m", "day", "in"}
    return bool(words or column.unit) and words <= _POWER_WORDS.union(*more_words)


def weather_variable(column: Column) -> str | None:
    words = set(column.words)
    dimension = column.unit.dimension if column.unit else None
    if words & _NOT_THE_MEAN or dimension in ("power", "energy"):
        return None
    if dimension == "speed" or {"wind", "speed"} <= words or "windspeed" in words:
        return WIND_SPEED
    if dimension == "irradiance" or words & {"irradiance", "radiation", "ghi"}:
        return IRRADIANCE
    if dimension == "temperature" or words & {"temperature", "temp"}:
        return TEMPERATURE
    if {"snow", "depth"} <= words:
        return SNOW_DEPTH
    return SNOWFALL if "snowfall" in words or {"snow", "fall"} <= words else None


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
        raise FileError(f"Member numbers repeat among {listed([c.name for _, c in numbered])}. Keep one set.")
    if any("member" in column.words for _, column in numbered) and all(number for number, _ in numbered):
        bare = [c for c in columns if tuple(re.findall(r"[a-z]+|\d+", c.name.lower())) in stems]
        numbered += [(0, column) for column in bare[:1]]
    members = [column for _, column in sorted(numbered, key=lambda pair: pair[0])]
    return members if len(members) > 1 else []


def quantiles_among(columns: list[Column]) -> dict[float, Column]:
    """By rising level, from names such as p10, q0.1, 10% or 0.1."""
    by_level: dict[float, Column] = {}
    for column in columns:
        level = 0.5 if "median" in column.words else _level(column)
        if level in by_level:
            raise FileError(
                f"The columns {listed([by_level[level].name, column.name])} are the same quantile."
            )
        if level is not None:
            by_level[level] = column
    # P1, P2, P3 are more likely phases or plants than the three lowest percentiles.
    counted = len(by_level) < 50 and sorted(by_level) == [(n + 1) / 100 for n in range(len(by_level))]
    return {} if counted or len(by_level) < 2 else dict(sorted(by_level.items()))


def _level(column: Column) -> float | None:
    for found in _LEVEL.finditer(column.name):
        number = float(found["number"].replace(",", "."))
        is_fraction = number <= 1 and not found["number"].isdigit()
        if is_fraction and not found["percent"] and (found["label"] or "").lower() != "percentile":
            return number
        if (found["label"] or found["percent"]) and number <= 100:
            return round(number / 100, 6)
    return None


def one_of(columns: list[Column], what: str) -> Column:
    if len(columns) > 1:
        raise FileError(f"{what} may be in {listed([c.name for c in columns])}. Remove or rename the others.")
    return columns[0]
