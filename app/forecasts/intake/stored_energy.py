"""A store's state of charge in a file. Without one the store counts as full, so none may be overlooked."""

from dataclasses import replace

import numpy as np

from app.files import names
from app.files.errors import FileError, listed, quoted
from app.files.table import Column, Table
from app.files.units import Unit, unit_named
from app.forecasts.intake.columns import is_plain
from app.forecasts.intake.draft import Values
from app.forecasts.intake.file_values import values_of

_NONE = "none"
_PLAIN_WORDS = names.FORECAST | names.ACTUAL | {"energy", "energia", "energi", "energie", "usable", "e"}
_NOT_A_LEVEL = names.POWER - {"available", "value"} | names.CENTRAL | names.ABOUT_TIME | {"min", "max"}


def named_column(table: Table) -> Column | None:
    name = table.options.energy_column
    return None if name is None or name.strip().lower() == _NONE else table.require(name)


def is_charge(column: Column) -> bool:
    if column.dimension not in (None, "unknown", "energy", "share") or column.says(names.BOUND):
        return False
    if column.says(names.STATE_OF_CHARGE):
        return not column.says(names.OTHER_QUANTITY)
    if column.dimension == "share":
        return is_plain(column, names.CHARGE_IF_PERCENT, _PLAIN_WORDS) and bool(
            names.CHARGE_IF_PERCENT.intersection(column.words)
        )
    is_energy = column.dimension == "energy" or column.says(names.ENERGY)
    return is_energy and is_plain(column, _PLAIN_WORDS, names.BATTERY) and not column.says(names.FLOW)


def charge_column(table: Table, unused: list[Column]) -> Column | None:
    """Of the columns that do not hold the power."""
    if table.options.energy_column is not None:
        return named_column(table)
    found = list(filter(is_charge, unused))
    found = [column for column in found if column.says(names.STATE_OF_CHARGE) and column.has_numbers] or found
    if len(found) > 1:
        choices = listed([column.name for column in found])
        raise FileError(f"The stored energy may be in {choices}. Name one with `energy_column`.")
    if found:
        return found[0]
    has_discharge = any(column.says(names.DISCHARGE) for column in table.columns)
    doubtful = [column for column in unused if column.has_numbers and _is_doubtful(column, has_discharge)]
    likely = [
        c for c in doubtful if not c.says(names.OTHER_QUANTITY) and not c.says(names.DEPTH_OF_DISCHARGE)
    ]
    if doubtful:
        how = "name it with `energy_column`"
        if len(likely) == 1:
            how = f"give `energy_column={quoted(likely[0].name)[1:-1]}`"
        raise FileError(
            f"No column is known to be the state of charge, and {listed([c.name for c in doubtful])} "
            f"would be "
            f"passed over. {f'If the file has the state of charge, {how}. ' if likely else ''}"
            "To store the power alone, give `energy_column=none`: the DER then counts as full."
        )
    return None


def _is_doubtful(column: Column, has_discharge: bool) -> bool:
    # "Charge" is what went in only beside what came out. "Available discharge energy" is what is left.
    may_be_level = "available" in column.words or (column.says(names.CHARGE) and not has_discharge)
    is_flow = column.says(names.FLOW) and not may_be_level
    is_explained = column.says(names.OTHER_QUANTITY) or not _NOT_A_LEVEL.isdisjoint(column.words)
    is_unexplained = column.dimension in (None, "unknown") and not is_explained
    return column.dimension == "share" or ((is_unexplained or column.dimension == "energy") and not is_flow)


def charge_mwh(table: Table, column: Column, capacity_mwh: float, power_unit: str) -> Values:
    if column.says(names.DEPTH_OF_DISCHARGE):
        raise FileError(f"{quoted(column.name)} is what the store has given, not what it has left.")
    if column.is_empty:
        raise FileError(
            f"The column {quoted(column.name)} has no values. To store the power alone, give "
            "`energy_column=none`: the DER then counts as full."
        )
    unit = _unit(table, column, power_unit)
    values = values_of(table, [column], unit)
    if unit.dimension == "energy":
        table.refuse_if_thousands_fit(column, values.array, capacity_mwh)
        return values
    if unit.name == "%" and table.options.energy_unit is None and 0 < np.nanmax(values.array) <= 0.01:
        raise FileError(
            f"The column {quoted(column.name)} is in %, but looks like fractions. If 1 is a full store, give "
            "`energy_unit=fraction`. If the store was that empty, give `energy_unit=percent`."
        )
    return replace(values, array=values.array * capacity_mwh)


def _unit(table: Table, column: Column, power_unit: str) -> Unit:
    stated = column.unit if column.dimension != "unknown" else None
    said = f"The column {quoted(column.name)}"
    if stated and stated.dimension not in ("energy", "share"):
        raise FileError(f"{said} is in {stated.name}, so it is not stored energy.")
    if table.options.energy_unit is not None:
        given = unit_named(table.options.energy_unit)
        if given is None or given.dimension not in ("energy", "share"):
            raise FileError("`energy_unit` must be percent, fraction, Wh, kWh or MWh.")
        if stated not in (None, given) and not (stated and stated.dimension == given.dimension == "share"):
            raise FileError(f"{said} is in {stated and stated.name}, but `energy_unit` says {given.name}.")
        return given
    follows_power = (
        column.unit is None and "energy" in column.words and not column.says(names.STATE_OF_CHARGE)
    )
    follows_power |= column.unit is None and {"stored", "energy"} <= set(column.words)
    if follows_power and (power_unit == "MW" or table.given_unit("power")):
        stated = unit_named(f"{power_unit}h")
    if stated is None:
        raise FileError(
            f"{said} may be in MWh or in %. Say which with `energy_unit`: percent, fraction, kWh or MWh."
        )
    return stated
