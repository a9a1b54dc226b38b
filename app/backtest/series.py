"""One DER's forecasts and actuals, hour by hour."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from app.backtest.pool import FolderDer
from app.engine.arrays import Floats, Ints
from app.files.errors import FileError, listed, quoted
from app.files.hourly import Hourly, hour_starts
from app.files.table import Column, Table

_CLIPPED_SHARE = 0.05  # of the rating, on either side; anything further out is a mistake


@dataclass(frozen=True)
class Series:
    """Each array has a value for each of `epoch_hours`, which rise. NaN is a gap."""

    epoch_hours: Ints
    forecast_mw: Floats
    forecast_mwh: Floats
    actual_mw: Floats
    actual_mwh: Floats

    def at(self, epoch_hours: Ints) -> "Series":
        columns = (self.forecast_mw, self.forecast_mwh, self.actual_mw, self.actual_mwh)
        return Series(epoch_hours, *(_values_at(self.epoch_hours, column, epoch_hours) for column in columns))

    def resized(self, old: FolderDer, new: FolderDer) -> "Series":
        """The same weather and use, on a DER of another rating or store."""
        power = new.rated_power_mw / old.rated_power_mw
        energy = new.energy_mwh / old.energy_mwh if new.energy_mwh and old.energy_mwh else 1.0
        if old.energy_mwh and not new.energy_mwh:
            energy = np.nan
        return Series(
            self.epoch_hours,
            self.forecast_mw * power,
            self.forecast_mwh * energy,
            self.actual_mw * power,
            self.actual_mwh * energy,
        )

    def misreported(self, der: FolderDer, factor: float, from_epoch_hour: int) -> "Series":
        """With the forecasts multiplied from that hour on, as far as the ratings allow."""
        factors = np.where(self.epoch_hours >= from_epoch_hour, factor, 1.0)
        stored_mwh = np.where(np.isnan(self.forecast_mwh), der.energy_mwh or np.nan, self.forecast_mwh)
        return replace(
            self,
            forecast_mw=np.minimum(self.forecast_mw * factors, der.rated_power_mw),
            forecast_mwh=np.minimum(stored_mwh * factors, der.energy_mwh or np.inf),
        )


def read_series(table: Table, der: FolderDer, notes: list[str]) -> Series:
    """Adds to `notes` whatever the user should know of the reading."""
    parts: list[Hourly | None] = []
    for word in ("forecast", "actual"):
        power, energy = _column(table, word, energy=False), _column(table, word, energy=True)
        if power is None:
            power = table.require(f"{word}_mw")
        parts.append(_within_rating(table, power, "MW", der.rated_power_mw, notes))
        if energy is None or not energy.has_numbers:
            parts.append(None)
        elif der.energy_mwh is None:
            raise FileError(f"{quoted(energy.name)} is stored energy, but pool.json gives no `energy_mwh`.")
        else:
            parts.append(_within_rating(table, energy, "MWh", der.energy_mwh, notes))
    hours = reduce(np.union1d, [part.epoch_hours for part in parts if part])
    absent = np.full(len(hours), np.nan)
    return Series(hours, *(_values_at(p.epoch_hours, p.values, hours) if p else absent for p in parts))


def _column(table: Table, word: str, *, energy: bool) -> Column | None:
    """`forecast_mw`, or the one column with that word and the right kind of unit: `Forecast (kW)`."""
    found = [
        column
        for column in table.columns
        if word in column.words and energy == (column.unit is not None and column.unit.dimension == "energy")
    ]
    if len(found) < 2:
        return found[0] if found else None
    name = f"{word}_mwh" if energy else f"{word}_mw"
    if (exact := table.named(name)) is None:
        raise FileError(f"Any of {listed([column.name for column in found])} could be `{name}`. Rename one.")
    return exact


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
    return np.where(found, np.append(values, np.nan)[places], np.nan)
