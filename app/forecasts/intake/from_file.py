"""A CSV or XLSX file as a draft."""

import re
from dataclasses import replace

import numpy as np

from app.files.errors import FileError, listed, quoted
from app.files.options import File
from app.files.table import Column, Table, read_table
from app.forecasts.intake import columns as by_name
from app.forecasts.intake.draft import Draft, Reading, Values
from app.forecasts.intake.from_weather import (
    IRRADIANCE,
    SNOW_DEPTH,
    SNOWFALL,
    TEMPERATURE,
    UNITS,
    VARIABLES,
    power_from_weather,
)
from app.forecasts.schemas.bodies import MAX_MEMBERS
from app.forecasts.schemas.replies import Form, SeriesName
from app.forecasts.schemas.sites import Site
from app.registry.models import Der

_HEIGHT = re.compile(r"(?<![\d.])([1-9]\d{0,2}) ?m(?![a-z/²2]|[ _]per|_s\b)", re.IGNORECASE)


def file_draft(file: File, series: SeriesName, der: Der, site: Site) -> Draft:
    table = read_table(file.content, file.options)
    costs = [column for column in table.columns if {"holding", "cost"} <= set(column.words)]
    table.columns = [column for column in table.columns if column not in costs]
    draft = _power_draft(table, series, der, site)
    if not costs or series != "forecast":
        return draft
    cost = by_name.one_of(costs, "The holding cost")
    rows = table.steps.rows
    values = Values(table.values(cost, "EUR/MW")[:, None], lambda step, _: f"Row {rows[step].number}")
    reading = replace(draft.reading, columns=[*draft.reading.columns, cost.name])
    return replace(draft, holding_cost_eur_per_mw=values, reading=reading)


def _power_draft(table: Table, series: SeriesName, der: Der, site: Site) -> Draft:
    named = None if table.options.column is None else table.require(table.options.column)
    numeric = set(table.value_columns)
    columns = [c for c in table.columns if c in numeric or by_name.claims_values(c)]
    energy = [c for c in by_name.of_series(columns, series) if by_name.is_energy(c) and c != named]
    power = [named] if named else [column for column in columns if by_name.could_be_power(column)]
    if series == "forecast" and (weather := _weather_columns(table, named, power, der)):
        return _weather_draft(table, weather, der, site)
    if not power:  # a lone column is used whatever its name
        power, energy = [table.value_column()], []
    form, used, levels = _form(table, by_name.of_series(power, series) or power, series)
    notes: list[str] = []
    power_mw, unit = _power(table, used, der, notes)
    energy_mwh = None
    if energy and der.energy_mwh is not None:
        stored = by_name.one_of(energy, "Stored energy")
        energy_mwh, used = _energy(table, stored, der.energy_mwh), [*used, stored]
    reading = _reading(table, used, unit, notes)
    return Draft(table.steps.start_s, table.steps.end_s, form, power_mw, energy_mwh, reading, levels)


def _form(
    table: Table, power: list[Column], series: SeriesName
) -> tuple[Form, list[Column], list[float] | None]:
    if series == "forecast" and (members := by_name.members_among(power)):
        return "ensemble", members, None
    if series == "forecast" and (quantiles := by_name.quantiles_among(power)):
        return "quantiles", list(quantiles.values()), list(quantiles)
    return "single", [table.value_column(by_name.likeliest_power(power, series))], None


def _power(table: Table, columns: list[Column], der: Der, notes: list[str]) -> tuple[Values, str]:
    given = table.given_unit()
    stated = given or columns[0].unit
    if stated and stated.dimension == "energy" and der.energy_mwh is None:
        # Meters count energy. A store's column in MWh is more likely its charge, and is refused below.
        metered = _values(table, columns, "MWh")
        step_h = (table.steps.end_s - table.steps.start_s)[:, None] / 3600
        notes.append(f"{stated.name} in each step was read as the step's mean power.")
        return replace(metered, array=metered.array / step_h), stated.name
    if given and given.dimension != "power":
        raise FileError(f"`unit` is {given.name}, but power is needed here, in a unit such as kW or MW.")
    # Members often name their unit once.
    default = next((c.unit.name for c in columns if c.unit and c.unit.dimension == "power"), "MW")
    return _values(table, columns, default), table.unit_of(columns[0], default).name


def _energy(table: Table, column: Column, capacity_mwh: float) -> Values:
    if column.unit and column.unit.dimension == "share":
        share = _values(table, [column], "%")
        if 0 < np.nanmax(share.array) <= 0.01:
            raise FileError(
                f"The column {quoted(column.name)} is in %, but looks like fractions. Give it in MWh."
            )
        return replace(share, array=share.array * capacity_mwh)
    if column.unit is None and "energy" not in column.words:
        raise FileError(
            f"The column {quoted(column.name)} may be in MWh or in %. Name its unit in the header."
        )
    given = table.given_unit("power")
    return _values(table, [column], f"{given.name}h" if given else "MWh")


def _values(table: Table, columns: list[Column], default_unit: str) -> Values:
    if len(columns) > MAX_MEMBERS:
        raise FileError(f"The file has more than {MAX_MEMBERS} members.")
    rows = table.steps.rows
    if len(columns) > 1 and table.is_delimited:
        last = max(column.index for column in columns)
        for row in rows:
            if min(column.index for column in columns) < len(row.cells) <= last:
                raise FileError(
                    f"Row {row.number} is ragged: it has {len(row.cells)} cells, and needs {last + 1}. "
                    "Keep the separators of empty cells."
                )
    array = np.column_stack([table.values(column, default_unit) for column in columns])
    for column, values in zip(columns, array.T, strict=True):
        if np.isnan(values).all():
            raise FileError(f"The column {quoted(column.name)} has no values.")
    return Values(array, lambda step, i: f"Row {rows[step].number}, column {quoted(columns[i].name)}")


def _reading(table: Table, used: list[Column], unit: str, notes: list[str]) -> Reading:
    if unused := [column.name for column in table.value_columns if column not in used]:
        notes = [*notes, f"Columns that were not used: {listed(unused)}."]
    names = [column.name for column in used]
    return Reading("file", table.described, names, unit, table.steps.zone, table.notes + notes)


def _weather_columns(
    table: Table, named: Column | None, power: list[Column], der: Der
) -> dict[str, list[Column]]:
    """The columns of each variable, if the file gives this DER's weather and not its power."""
    if der.kind not in VARIABLES or table.given_unit("power"):
        return {}
    main, *others = VARIABLES[der.kind]
    found = {
        name: [column for column in table.value_columns if by_name.weather_variable(column) == name]
        for name in (main, *others)
    }
    if table.given_unit("speed" if der.kind == "wind" else "irradiance"):
        found[main] = [named] if named else found[main] or [table.value_column()]
    elif named:
        found[main] = [named] if named in found[main] else []
    elif any(column.unit or "power" in column.words for column in power):
        return {}
    if not found[main]:
        return {}
    chosen = {main: by_name.members_among(found[main]) or [table.value_column(found[main])]}
    if found.get(SNOWFALL):
        found.pop(SNOW_DEPTH if found[TEMPERATURE] else SNOWFALL)
    for name in others:
        if columns := found.get(name):
            chosen[name] = by_name.members_among(columns) or [by_name.one_of(columns, name)]
    return chosen


def _weather_draft(table: Table, chosen: dict[str, list[Column]], der: Der, site: Site) -> Draft:
    main = VARIABLES[der.kind][0]
    first = chosen[main][0]
    start_s, end_s = table.steps.start_s, table.steps.end_s
    notes = []
    # Under these names, Open-Meteo gives the mean of the step before each time.
    is_backward = {"shortwave", "tilted"}.intersection(first.words) and "instant" not in first.words
    if main == IRRADIANCE and is_backward and not table.steps.has_ends:
        start_s, end_s = 2 * start_s - end_s, start_s
        notes.append(
            "Radiation was read as the mean of the step before its time. `stamps=start` overrides this."
        )
    given = {name: _values(table, columns, UNITS[name]) for name, columns in chosen.items()}
    height = _HEIGHT.search(first.name)
    power_mw = power_from_weather(
        given, start_s, end_s, der, site, notes, float(height[1]) if height else None
    )
    used = [column for columns in chosen.values() for column in columns]
    reading = replace(_reading(table, used, table.unit_of(first, UNITS[main]).name, notes), from_weather=True)
    return Draft(
        start_s, end_s, "ensemble" if power_mw.array.shape[1] > 1 else "single", power_mw, None, reading
    )
