"""Which hours of a folder are replayed."""

from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from app.backtest.folder import Folder
from app.engine.scenarios.past import epoch_hour
from app.files.errors import quoted
from app.fingrid.calendar import day_hours, day_of
from app.platform.errors import Invalid


@dataclass(frozen=True)
class Period:
    starts: list[datetime]
    notes: list[str]


@dataclass(frozen=True)
class Selection:
    """The user's choice of hours. The days before `first_day` still serve as history."""

    first_day: date = date.min
    last_day: date = date.max
    skip_missing_actuals: bool = False


def choose_period(folder: Folder, selection: Selection) -> Period:
    """The chosen days' hours that have a price for every product that the pool may sell."""
    products = folder.pool.market.products
    for product in products:
        if not folder.prices_eur_per_mw[product]:
            raise Invalid(f"The prices have no column `{product}` with values, and the pool's mix needs it.")
    priced = [set(folder.prices_eur_per_mw[product]) for product in products]
    all_days = sorted({day_of(start) for start in set.union(*priced)})
    days = [day for day in all_days if selection.first_day <= day <= selection.last_day]
    complete = set.intersection(*priced)
    starts = [start for day in days for start in day_hours(day) if start in complete]
    if not starts:
        raise Invalid(
            f"No hour of the chosen days has a price for {' and '.join(products)}. "
            f"The prices run from {all_days[0]} to {all_days[-1]}."
        )
    unpriced = [start for day in days for start in day_hours(day) if start not in complete]
    notes = [f"Left out for want of a price: {_some_hours(unpriced)}."] if unpriced else []

    hours = np.array([epoch_hour(start) for start in starts])
    unmetered: set[datetime] = set()
    for der, series in zip(folder.pool.ders, folder.series, strict=True):
        known = series.at(hours)
        if lacking := [starts[index] for index in np.flatnonzero(np.isnan(known.forecast_mw))]:
            notes.append(f"{quoted(der.name)} has no forecast, and counts as 0, in {_some_hours(lacking)}.")
        if lacking := [starts[index] for index in np.flatnonzero(np.isnan(known.actual_mw))]:
            fault = f"{quoted(der.name)} has no actual in {_some_hours(lacking)}"
            if not selection.skip_missing_actuals:
                raise Invalid(f"{fault}. Add them, or leave such hours out with --skip-missing-actuals.")
            notes.append(f"Left out: {fault}.")
            unmetered.update(lacking)
    if len(unmetered) == len(starts):
        raise Invalid("No hour with prices has an actual for every DER.")
    return Period([start for start in starts if start not in unmetered], notes)


def _some_hours(starts: list[datetime]) -> str:
    shown = ", ".join(f"{start:%Y-%m-%dT%H:%MZ}" for start in starts[:3])
    return f"{len(starts)} hour{'s' * (len(starts) > 1)} ({shown}{', …' * (len(starts) > 3)})"
