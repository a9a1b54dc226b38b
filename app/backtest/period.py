"""Which hours of a folder are replayed."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from app.backtest.folder import Folder
from app.engine.products import PRODUCTS
from app.engine.scenarios.past import epoch_hour
from app.files.errors import quoted
from app.fingrid.calendar import day_hours, day_of, day_start
from app.offers.terms import Outlook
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
        if not folder.prices_eur_per_mw.get(product):
            setting = "market.sell_down" if PRODUCTS[product].side == "down" else "the pool's mix"
            raise Invalid(f"The prices have no column `{product}` with values, and {setting} needs it.")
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
    notes += _spot_notes(folder, starts)

    hours = np.array([epoch_hour(start) for start in starts])
    unmetered: set[datetime] = set()
    for der, series in zip(folder.pool.ders, folder.series, strict=True):
        known = series.at(hours)
        if lacking := [starts[index] for index in np.flatnonzero(np.isnan(known.forecast_mw))]:
            notes.append(f"{quoted(der.name)} has no forecast, and counts as 0, in {_some_hours(lacking)}.")
        taken_as_full = ~np.isnan(known.forecast_mwh) & np.isnan(known.actual_mwh)
        lacking = [starts[index] for index in np.flatnonzero(taken_as_full)]
        if lacking and folder.pool.market.sell_down and "down" in der.terms.sides:
            notes.append(
                f"{quoted(der.name)} has no actual_mwh in {_some_hours(lacking)}. "
                "It counts as full there, with no room for FCR-D down."
            )
        if lacking := [starts[index] for index in np.flatnonzero(np.isnan(known.actual_mw))]:
            fault = f"{quoted(der.name)} has no actual in {_some_hours(lacking)}"
            if not selection.skip_missing_actuals:
                raise Invalid(f"{fault}. Add them, or leave such hours out with --skip-missing-actuals.")
            notes.append(f"Left out: {fault}.")
            unmetered.update(lacking)
    if len(unmetered) == len(starts):
        raise Invalid("No hour with prices has an actual for every DER.")
    return Period([start for start in starts if start not in unmetered], notes)


def _spot_notes(folder: Folder, starts: list[datetime]) -> Iterator[str]:
    spot, priced_by_cost = folder.spot_eur_per_mwh, folder.pool.market.priced_by_cost
    if not (spot or priced_by_cost) or all(der.terms.holding_cost != "spot" for der in folder.pool.ders):
        return
    outlooks = {start: Outlook.at(start, day_start(day_of(start)), {}, spot) for start in starts}
    if averaged := [start for start, outlook in outlooks.items() if outlook.spot_is_recent_mean]:
        yield f"For want of a spot price, the mean of the week before is used in {_some_hours(averaged)}."
    if unknown := [start for start, outlook in outlooks.items() if outlook.spot_eur_per_mwh is None]:
        effect = "are not offered upward" if priced_by_cost else "have no holding cost counted"
        yield f"No spot price is known in {_some_hours(unknown)}, so the DERs that follow it {effect} there."


def _some_hours(starts: list[datetime]) -> str:
    shown = ", ".join(f"{start:%Y-%m-%dT%H:%MZ}" for start in starts[:3])
    return f"{len(starts)} hour{'s' * (len(starts) > 1)} ({shown}{', …' * (len(starts) > 3)})"
