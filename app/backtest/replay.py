"""Bid and evaluate each hour as the service would have."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import groupby
from math import isnan

import numpy as np

from app.backtest.folder import Folder
from app.engine.criteria import GameRecord, HourRecord
from app.engine.fleet import Availability
from app.engine.hour import Delivery, Hour
from app.engine.market import Market
from app.engine.play import PlayedHour, choose_mix
from app.engine.prices import default_accepted_share, prices_for_mix_choice, recent_price
from app.engine.scenarios.build import build_scenarios
from app.engine.scenarios.inputs import DayScenarios, DerOutlook, History, HourForecast
from app.engine.scenarios.past import epoch_hour
from app.fingrid import calendar

ScenarioBuilder = Callable[..., DayScenarios]


@dataclass(frozen=True)
class Trial:
    """An hour as it was bid, and what then happened."""

    start: datetime
    hour: Hour
    actual: Availability
    accepted_share: Mapping[str, float]
    price_eur_per_mw: float


@dataclass(frozen=True)
class ReplayedHour:
    record: HourRecord
    market: Market
    actual: Availability
    accepted_share: Mapping[str, float]
    deliveries: Sequence[Delivery]


def trials(
    folder: Folder, starts: Sequence[datetime], build: ScenarioBuilder = build_scenarios
) -> Iterator[Trial]:
    pool, settings = folder.pool, folder.pool.market
    units = tuple(der.unit for der in pool.ders)
    probabilities = np.array(pool.scenario_probabilities)
    mixes = [settings.to_market(mix).mix for mix in settings.mixes]
    prices = {product: folder.prices_eur_per_mw[product] for product in settings.products}
    for day, starts_of_day in groupby(starts, calendar.day_of):
        hours = calendar.day_hours(day)
        outlooks, actuals = _day_of(folder, day)
        scenarios = build(outlooks, hours, calendar.gate(day), probabilities)
        for start in starts_of_day:
            index = hours.index(start)
            hour = Hour(
                settings.to_market(),
                units,
                Availability(scenarios.power_mw[index], scenarios.energy_mwh[index]),
                probabilities,
                pool.controller,
                pool.allocation_rule,
                pool.loss_sharing,
                seed=epoch_hour(start),
            )
            expected = {product: recent_price(known, start, hours[0]) for product, known in prices.items()}
            hour = choose_mix(hour, mixes, prices_for_mix_choice(expected, settings.offer_price_eur_per_mw))
            clearing = {product: known[start] for product, known in prices.items()}
            accepted = default_accepted_share(clearing, settings.offer_price_eur_per_mw)
            actual = Availability(actuals.power_mw[index], actuals.energy_mwh[index])
            yield Trial(start, hour, actual, accepted, hour.market.price_eur_per_mw(clearing, accepted))


def play(trial: Trial) -> ReplayedHour:
    played = PlayedHour(trial.hour)
    evaluation = played.evaluate(trial.actual, trial.accepted_share)
    record = HourRecord(
        day=calendar.day_of(trial.start),
        start=trial.start,
        ders=[unit.name for unit in trial.hour.units],
        price_eur_per_mw=trial.price_eur_per_mw,
        forecast=GameRecord.of(played.forecast(), trial.price_eur_per_mw),
        realized=GameRecord.of(evaluation.realized, trial.price_eur_per_mw),
    )
    return ReplayedHour(record, trial.hour.market, trial.actual, trial.accepted_share, evaluation.deliveries)


def _day_of(folder: Folder, day: date) -> tuple[list[DerOutlook], Availability]:
    """What the owners had posted for the day, and the actuals (hours, DERs)."""
    hours = np.array([epoch_hour(start) for start in calendar.day_hours(day)])
    outlooks, power_mw, energy_mwh = [], [], []
    for der, series in zip(folder.pool.ders, folder.series, strict=True):
        today = series.at(hours)
        forecasts = [
            None if isnan(mw) else HourForecast(mw, energy_mwh=None if isnan(mwh) else mwh)
            for mw, mwh in zip(today.forecast_mw.tolist(), today.forecast_mwh.tolist(), strict=True)
        ]
        # The whole series: build_scenarios cuts it at the gate, for the service and for us alike.
        history = History(series.epoch_hours, series.forecast_mw, series.actual_mw)
        outlooks.append(DerOutlook(der.kind, der.rated_power_mw, der.energy_mwh, forecasts, history))
        power_mw.append(today.actual_mw)
        energy_mwh.append(np.where(np.isnan(today.actual_mwh), der.energy_mwh or np.inf, today.actual_mwh))
    return outlooks, Availability(np.column_stack(power_mw), np.column_stack(energy_mwh))
