"""One DER's forecasts and actuals, hour by hour."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from math import isnan
from typing import Literal

import numpy as np

from app.backtest.pool import FolderDer
from app.engine.arrays import Floats, Ints
from app.engine.choices import MAX_PRICE_EUR_PER_MW
from app.engine.scenarios.inputs import DerOutlook, History, HourForecast
from app.files.errors import FileError, listed, quoted
from app.files.hourly import Hourly, hour_starts, mean_by_hour
from app.files.table import Column, Table
from app.platform.errors import Invalid

_CLIPPED_SHARE = 0.05  # of the rating, on either side; anything further out is a mistake


@dataclass(frozen=True)
class Series:
    """Each array has a value for each of `epoch_hours`, which rise. NaN is a gap."""

    epoch_hours: Ints
    forecast_mw: Floats  # the single value, or the median
    forecast_mwh: Floats
    actual_mw: Floats
    actual_mwh: Floats
    spread_mw: Floats | None = None  # (hours, members or quantiles)
    quantile_levels: Sequence[float] | None = None  # None for members
    holding_cost_eur_per_mw: Floats | None = None

    def at(self, epoch_hours: Ints) -> "Series":
        columns = {
            name: _values_at(self.epoch_hours, values, epoch_hours)
            for name, values in vars(self).items()
            if isinstance(values, np.ndarray) and name != "epoch_hours"
        }
        return replace(self, epoch_hours=epoch_hours, **columns)  # type: ignore[arg-type]

    def outlook(self, der: FolderDer, epoch_hours: Ints) -> DerOutlook:
        """What the owner had posted for a day's hours. `build_scenarios` cuts the history at the gate."""
        today, spread_mw = self.at(epoch_hours), self.spread_mw
        history = History(
            self.epoch_hours,
            self.forecast_mw,
            self.actual_mw,
            None if spread_mw is None else spread_mw.min(axis=1),
            None if spread_mw is None else spread_mw.max(axis=1),
            self.forecast_mwh,
            self.actual_mwh,
        )
        forecasts = [today._forecast(hour) for hour in range(len(epoch_hours))]
        return DerOutlook(der.kind, der.rated_power_mw, der.energy_mwh, forecasts, history, der.firm_share)

    def resized(self, old: FolderDer, new: FolderDer) -> "Series":
        """The same weather and use, on a DER of another rating or store."""
        power = new.rated_power_mw / old.rated_power_mw
        energy = new.energy_mwh / old.energy_mwh if new.energy_mwh and old.energy_mwh else 1.0
        if old.energy_mwh and not new.energy_mwh:
            energy = np.nan
        return replace(
            self,
            forecast_mw=self.forecast_mw * power,
            forecast_mwh=self.forecast_mwh * energy,
            actual_mw=self.actual_mw * power,
            actual_mwh=self.actual_mwh * energy,
            spread_mw=None if self.spread_mw is None else self.spread_mw * power,
        )

    def misreported(self, der: FolderDer, factor: float, from_epoch_hour: int) -> "Series":
        """With the forecasts multiplied from that hour on, as far as the ratings allow."""
        factors = np.where(self.epoch_hours >= from_epoch_hour, factor, 1.0)
        stored_mwh = np.where(np.isnan(self.forecast_mwh), der.energy_mwh or np.nan, self.forecast_mwh)
        spread_mw = self.spread_mw
        if spread_mw is not None:
            spread_mw = np.minimum(spread_mw * factors[:, None], der.rated_power_mw)
        return replace(
            self,
            forecast_mw=np.minimum(self.forecast_mw * factors, der.rated_power_mw),
            forecast_mwh=np.minimum(stored_mwh * factors, der.energy_mwh or np.inf),
            spread_mw=spread_mw,
        )

    def _forecast(self, hour: int) -> HourForecast | None:
        power_mw, energy_mwh = float(self.forecast_mw[hour]), float(self.forecast_mwh[hour])
        if isnan(power_mw):
            return None
        single = HourForecast(power_mw, energy_mwh=None if isnan(energy_mwh) else energy_mwh)
        if self.spread_mw is None:
            return single
        spread_mw = self.spread_mw[hour].tolist()
        if self.quantile_levels is None:
            return replace(single, members_mw=spread_mw)
        return replace(single, quantiles_mw=dict(zip(self.quantile_levels, spread_mw, strict=True)))


def read_series(table: Table, der: FolderDer, notes: list[str]) -> Series:
    """Adds to `notes` whatever the user should know of the reading."""
    parts: dict[str, Hourly] = {}
    levels = None
    if spread := _read_spread(table, der, notes):
        parts["forecast_mw"], parts["spread_mw"], levels = spread
    for word in ("forecast", "actual"):
        if f"{word}_mw" not in parts:
            power = _column(table, word, energy=False) or table.require(f"{word}_mw")
            parts[f"{word}_mw"] = _within_rating(table, power, "MW", der.rated_power_mw, notes)
        energy = _column(table, word, energy=True)
        if energy is None or not energy.has_numbers:
            continue
        if der.energy_mwh is None:
            raise FileError(f"{quoted(energy.name)} is stored energy, but pool.json gives no `energy_mwh`.")
        parts[f"{word}_mwh"] = _within_rating(table, energy, "MWh", der.energy_mwh, notes)
    if costs := [column for column in table.columns if _is_cost(column)]:
        parts["holding_cost_eur_per_mw"] = _holding_cost(table, costs)
    hours = reduce(np.union1d, [part.epoch_hours for part in parts.values()])
    columns = dict.fromkeys(("forecast_mwh", "actual_mwh"), np.full(len(hours), np.nan))
    columns |= {name: _values_at(part.epoch_hours, part.values, hours) for name, part in parts.items()}
    return Series(hours, **columns, quantile_levels=levels)


def _read_spread(
    table: Table, der: FolderDer, notes: list[str]
) -> tuple[Hourly, Hourly, list[float] | None] | None:
    """The median, the members or quantiles, and their levels, as the service would read the same file."""
    if not any(character.isdigit() for column in table.value_columns for character in column.name):
        return None
    # These load the database's libraries.
    from app.forecasts.intake import columns as by_name
    from app.forecasts.intake.checks import check
    from app.forecasts.intake.draft import Draft, Reading, Values
    from app.registry.models import Der

    power = [c for c in by_name.of_series(table.value_columns, "forecast") if by_name.could_be_power(c)]
    members = by_name.members_among(power)
    quantiles = {} if members else by_name.quantiles_among(power)
    if not (used := members or list(quantiles.values())):
        return None
    unit = next((column.unit.name for column in used if column.unit), "MW")
    values = Values(
        np.column_stack([table.values(column, unit) for column in used]),
        lambda step, index: f"Row {table.steps.rows[step].number}, column {quoted(used[index].name)}",
    )
    reading = Reading("file", table.described, [column.name for column in used], unit, table.steps.zone)
    levels = list(quantiles) or None
    form: Literal["ensemble", "quantiles"] = "ensemble" if members else "quantiles"
    draft = Draft(table.steps.start_s, table.steps.end_s, form, values, None, reading, levels)
    try:
        checked = check(draft, Der(rated_power_mw=der.rated_power_mw))
    except Invalid as error:
        raise FileError(str(error)) from None
    notes += checked.notes
    if unused := [column.name for column in power if column not in used]:
        notes.append(f"The forecast is read from the {form}, and not from {listed(unused)}.")
    return replace(checked.hourly, values=checked.power_mw), checked.hourly, levels


def _column(table: Table, word: str, *, energy: bool) -> Column | None:
    """`forecast_mw`, or the one column with that word and the right kind of unit: `Forecast (kW)`."""
    found = [
        column
        for column in table.columns
        if word in column.words
        and not _is_cost(column)
        and energy == (column.unit is not None and column.unit.dimension == "energy")
    ]
    if len(found) < 2:
        return found[0] if found else None
    name = f"{word}_mwh" if energy else f"{word}_mw"
    if (exact := table.named(name)) is None:
        raise FileError(f"Any of {listed([column.name for column in found])} could be `{name}`. Rename one.")
    return exact


def _is_cost(column: Column) -> bool:
    return {"holding", "cost"} <= set(column.words)


def _holding_cost(table: Table, columns: Sequence[Column]) -> Hourly:
    if len(columns) > 1:
        raise FileError(f"Any of {listed([column.name for column in columns])} could be the holding cost.")
    values = table.values(columns[0], "EUR/MW")
    for step in np.flatnonzero((values < 0) | (values > MAX_PRICE_EUR_PER_MW))[:1]:
        raise FileError(
            f"Row {table.steps.rows[step].number}: the holding cost is {values[step]:g}; "
            f"it must be from 0 to {MAX_PRICE_EUR_PER_MW:,} €/MW."
        )
    return mean_by_hour(table.steps.start_s, table.steps.end_s, values)


def _within_rating(table: Table, column: Column, unit: str, rating: float, notes: list[str]) -> Hourly:
    values = table.values(column, unit)
    margin = rating * (_CLIPPED_SHARE + 1e-9)
    for step in np.flatnonzero((values > rating + margin) | (values < -margin))[:1]:
        found = f"Row {table.steps.rows[step].number}: {column.name} is {values[step]:g} {unit}"
        if values[step] < 0:
            raise FileError(f"{found}, well below 0.")
        raise FileError(
            f"{found}, more than 105% of the {rating:g} {unit} in pool.json. "
            f"If the values are in k{unit[1:]}, say so in the header."
        )
    if clipped := np.count_nonzero((values > rating) | (values < 0)):
        notes.append(f"{column.name}: values just outside 0 to the rating were clipped ({clipped}).")
    hourly = table.hourly(column, unit)
    if len(partial := hourly.partial_hours):
        notes.append(
            f"{column.name}: partly covered hours count as gaps "
            f"({len(partial)}, from {hour_starts(partial[:1])[0]:%Y-%m-%dT%H:%MZ})."
        )
    return replace(hourly, values=hourly.values.clip(0, rating))


def _values_at(known_hours: Ints, values: Floats, wanted_hours: Ints) -> Floats:
    places = np.searchsorted(known_hours, wanted_hours)
    found = np.append(known_hours, -1)[places] == wanted_hours
    wanted = np.full((len(wanted_hours), *values.shape[1:]), np.nan)
    wanted[found] = values[places[found]]
    return wanted
