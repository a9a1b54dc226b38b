"""A file of weather as a draft."""

import re

from app.files import names
from app.files.errors import FileError, quoted
from app.files.table import Column, Table
from app.forecasts.intake import columns as by_name
from app.forecasts.intake.draft import Draft, Reading
from app.forecasts.intake.file_values import values_of
from app.forecasts.intake.from_weather import (
    IRRADIANCE,
    SNOW_DEPTH,
    SNOWFALL,
    TEMPERATURE,
    UNITS,
    VARIABLES,
    WIND_SPEED,
    power_from_weather,
)
from app.forecasts.schemas.sites import Site
from app.registry.models import Der

_HEIGHT = re.compile(r"(?<![\d.])([1-9]\d{0,2}) ?m(?![a-z/²2]|[ _]per|_s\b)", re.IGNORECASE)


def weather_columns(
    table: Table, named: list[Column], power: list[Column], der: Der
) -> dict[str, list[Column]]:
    """The columns of each variable, if the file gives this DER's weather and not its power."""
    if der.kind not in VARIABLES or table.given_unit("power"):
        return {}
    main, *others = VARIABLES[der.kind]
    found = {}
    for name in (main, *others):
        columns = [column for column in table.value_columns if by_name.weather_variable(column) == name]
        found[name] = [c for c in columns if c in named or not c.says(names.EXTREME)] or columns
    if table.given_unit("speed" if der.kind == "wind" else "irradiance"):
        found[main] = named or found[main] or [table.value_column()]
    elif named:
        found[main] = [column for column in named if column in found[main]]
    elif any(column.dimension == "power" or "power" in column.words for column in power):
        return {}
    if not found[main]:
        return {}
    chosen = {main: by_name.members_among(found[main]) or [table.value_column(found[main])]}
    if found.get(SNOWFALL):
        found.pop(SNOW_DEPTH if found[TEMPERATURE] else SNOWFALL)
    for name in others:
        if columns := found.get(name, []):
            chosen[name] = by_name.members_among(columns) or [by_name.one_of(columns, name)]
    return chosen


def weather_draft(table: Table, chosen: dict[str, list[Column]], der: Der, site: Site) -> Draft:
    main = VARIABLES[der.kind][0]
    first = chosen[main][0]
    default = next((c.unit.name for c in chosen[main] if c.unit and c.dimension == "speed"), UNITS[main])
    if main == WIND_SPEED and not any(c.unit for c in chosen[main]) and not table.given_unit("speed"):
        raise FileError(
            f"The column {quoted(first.name)} names no unit. Give `unit=km/h`, which is what "
            f"Open-Meteo sends "
            "unless it is asked for another, or `unit=m/s`."
        )
    start_s, end_s = table.steps.start_s, table.steps.end_s
    notes = []
    # Under these names, Open-Meteo gives the mean of the step before each time.
    is_backward = {"shortwave", "tilted"}.intersection(first.words) and "instant" not in first.words
    if main == IRRADIANCE and is_backward and not table.steps.has_ends:
        start_s, end_s = 2 * start_s - end_s, start_s
        notes.append(
            "Radiation was read as the mean of the step before its time. `stamps=start` overrides this."
        )
    given = {
        name: values_of(table, c, default if name == main else UNITS[name]) for name, c in chosen.items()
    }
    height = _HEIGHT.search(first.name)
    power_mw = power_from_weather(
        given, start_s, end_s, der, site, notes, float(height[1]) if height else None
    )
    used = [column.name for columns in chosen.values() for column in columns]
    unit = table.unit_of(first, default).name
    reading = Reading("file", table.described, used, unit, table.steps.zone, notes, from_weather=True)
    return Draft(
        start_s, end_s, "ensemble" if power_mw.array.shape[1] > 1 else "single", power_mw, None, reading
    )
