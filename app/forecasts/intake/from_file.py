"""A CSV or XLSX file as a draft."""

from dataclasses import replace

from app.engine.scenarios.inputs import WEATHER_KINDS
from app.files import names
from app.files.errors import FileError, listed, quoted
from app.files.table import Column, Table
from app.files.units import Unit
from app.forecasts.intake import columns as by_name
from app.forecasts.intake import stored_energy
from app.forecasts.intake.checks import TOLERANCE
from app.forecasts.intake.draft import Draft, Reading, Values
from app.forecasts.intake.file_values import values_of
from app.forecasts.intake.metered import metered_power
from app.forecasts.intake.weather_file import weather_columns, weather_draft
from app.forecasts.schemas.replies import Form, SeriesName
from app.forecasts.schemas.sites import Site
from app.registry.models import Der


def table_draft(whole: Table, series: SeriesName, der: Der, site: Site) -> Draft:
    costs = [column for column in whole.columns if column.says(names.HOLDING_COST)]
    charge = stored_energy.named_column(whole) if der.energy_mwh is not None else None
    table = whole.narrowed([column for column in whole.columns if column not in costs and column != charge])
    numeric = set(table.value_columns)
    columns = [column for column in table.columns if column in numeric or by_name.claims_values(column)]
    named = _named_columns(table, columns)
    power = named or [column for column in columns if by_name.could_be_power(column)]
    if series == "forecast" and (weather := weather_columns(table, named, power, der)):
        draft = weather_draft(table, weather, der, site)
    else:
        power = named or _unnamed_power(table, power, columns, der)
        form, used, levels = _form(table, by_name.of_series(power, series) or power, series)
        reading = Reading("file", table.described, [column.name for column in used], "", table.steps.zone)
        if not by_name.of_series(used, series):
            reading.warnings.append(
                f"By its name, the column {quoted(used[0].name)} does not hold {series}s."
            )
        power_mw, unit = _power(table, used, der, reading)
        table.refuse_if_thousands_fit(used[0], power_mw.array, der.rated_power_mw * (1 + TOLERANCE))
        energy_mwh = None
        if der.energy_mwh is not None:
            unused = by_name.of_series([column for column in columns if column not in used], series)
            if charge := stored_energy.charge_column(whole, unused):
                energy_mwh = stored_energy.charge_mwh(table, charge, der.energy_mwh, unit)
                reading.columns.append(charge.name)
        reading = replace(reading, unit=unit)
        draft = Draft(table.steps.start_s, table.steps.end_s, form, power_mw, energy_mwh, reading, levels)
    if series == "forecast" and (costs := [column for column in costs if not column.is_empty]):
        cost = by_name.one_of(costs, "The holding cost")
        if names.OTHER_CURRENCY.search(cost.name):
            raise FileError(f"The column {quoted(cost.name)} is not in euros, and costs are never converted.")
        draft = replace(draft, holding_cost_eur_per_mw=values_of(table, [cost], "EUR/MW"))
        draft.reading.columns.append(cost.name)
    read = set(draft.reading.columns)
    if passed_over := [column.name for column in whole.value_columns if column.name not in read]:
        draft.reading.notes.append(f"Columns that were not used: {listed(passed_over)}.")
    return replace(draft, reading=replace(draft.reading, notes=table.notes + draft.reading.notes))


def _named_columns(table: Table, columns: list[Column]) -> list[Column]:
    name = table.options.column
    if name is None:
        return []
    is_one = any(column.name == name for column in table.columns) or (name[-1:] != "*" and table.named(name))
    found = [] if is_one else by_name.set_named(columns, name)
    if len(found) > 1 and (by_name.members_among(found) or by_name.quantiles_among(found)):
        return found
    return [table.require(name)]


def _unnamed_power(table: Table, power: list[Column], columns: list[Column], der: Der) -> list[Column]:
    """The columns to choose among, where the sender names none."""
    is_store = der.energy_mwh is not None
    metered = [c for c in columns if by_name.is_energy(c) and not c.says(names.STATE_OF_CHARGE)]
    if not power or (not is_store and not any(c.unit or by_name.claims_values(c) for c in power)):
        power = power + ([column for column in metered if column.has_numbers] or metered)
    power = power or [table.value_column()]
    if der.kind in WEATHER_KINDS:
        made = [c for c in power if not c.says(names.CONSUMPTION)]
        if not made:
            raise FileError(
                f"{quoted(power[0].name)} is consumption, and this DER produces. Send its production."
            )
        power = made
    lone = power[0]
    if is_store and lone in metered and names.METERED.isdisjoint(lone.words) and len(power) == 1:
        raise FileError(
            f"{quoted(lone.name)} is energy, and power is needed. For a store it may be the charge. If it is "
            f"the energy that was available in each step, give `column={quoted(lone.name)[1:-1]}`."
        )
    return power


def _form(
    table: Table, power: list[Column], series: SeriesName
) -> tuple[Form, list[Column], list[float] | None]:
    plain = [column for column in power if by_name.is_plain(column, names.FORECAST)]
    if plain and all(column.is_empty for column in power if column not in plain):
        power = plain  # in a file of many DERs, only some may have members or quantiles
    if series == "forecast" and (members := by_name.members_among(power)):
        return "ensemble", members, None
    if series == "forecast" and (quantiles := by_name.quantiles_among(power)):
        return "quantiles", list(quantiles.values()), list(quantiles)
    all_energy = all(map(by_name.is_energy, power))  # a bare "kWh" is no likelier than "Export (kWh)"
    return (
        "single",
        [table.value_column(power if all_energy else by_name.likeliest_power(power, series))],
        None,
    )


def _power(table: Table, columns: list[Column], der: Der, reading: Reading) -> tuple[Values, str]:
    first = columns[0]
    # Members often name their unit once.
    stated = next((column.unit for column in columns if column.unit), None)
    unit = _agreed_unit(table, first, stated)
    if first.says(names.STATE_OF_CHARGE) and not (unit and unit.dimension == "power"):
        raise FileError(
            f"{quoted(first.name)} is a state of charge, and power is needed. Add a column of it."
        )
    if unit and unit.dimension == "energy":
        return metered_power(table, columns, unit, der.rated_power_mw, reading), unit.name
    if table.options.cumulative or (unit is None and by_name.is_energy(first)):
        what = "is not in a unit of energy" if unit else "names no unit"
        raise FileError(
            f"The column {quoted(first.name)} {what}. A meter's energy needs `unit`: Wh, kWh or MWh."
        )
    if unit is None and not by_name.could_be_power(first) and table.options.column is None:
        raise FileError(f"By its name, {quoted(first.name)} is not power. Send a column of power or energy.")
    default = unit.name if unit and unit.dimension == "power" else "MW"
    values = values_of(table, columns, default)
    if unit is None:
        advice = "If the values are in kW or W, or are kWh or Wh in each step, say which with `unit`."
        values = replace(values, if_too_high=advice)
    return values, table.unit_of(first, default).name


def _agreed_unit(table: Table, column: Column, stated: Unit | None) -> Unit | None:
    given = table.given_unit()
    if given and given.dimension not in ("power", "energy"):
        raise FileError(f"`unit` is {given.name}, but power is needed here, in a unit such as kW or MW.")
    if given and stated and {given.dimension, stated.dimension} == {"power", "energy"}:
        # kW and kWh are the same figure only where each step is an hour.
        hourly = (table.steps.end_s - table.steps.start_s == 3600).all() and not table.options.cumulative
        if given.factor != stated.factor or not hourly:
            raise FileError(
                f"The column {quoted(column.name)} is in {stated.name}, but `unit` says {given.name}. "
                "Leave the parameter out, or correct the header."
            )
        return stated
    return given or stated
