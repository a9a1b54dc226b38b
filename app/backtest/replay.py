"""Bid and evaluate each hour as the service would have."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import groupby
from math import isnan

import numpy as np

from app.backtest.folder import Folder
from app.backtest.pool import FolderDer
from app.backtest.series import Series
from app.engine.choices import Side
from app.engine.criteria import GameRecord, HourRecord
from app.engine.fleet import Availability
from app.engine.hour import Delivery, Hour
from app.engine.market import Market
from app.engine.play import RecentlyPlayed
from app.engine.scenarios.build import build_scenarios
from app.engine.scenarios.explain import rests_on_prior
from app.engine.scenarios.inputs import DayScenarios
from app.engine.scenarios.past import epoch_hour
from app.fingrid import calendar
from app.offers.clearing import Game, games_of, taken_by_price
from app.offers.earnings import Earnings, earnings
from app.offers.offer import Offer
from app.offers.plan import plan_offers
from app.offers.sides import held_by, hour_of
from app.offers.terms import Outlook, Terms

ScenarioBuilder = Callable[..., DayScenarios]


@dataclass(frozen=True)
class Trial:
    """An hour as it was bid, and what then happened."""

    start: datetime
    hour: Hour  # of all DERs, with the upward mix
    offers: Sequence[Offer]
    actual: Availability
    clearing_eur_per_mw: Mapping[str, float]
    play: RecentlyPlayed
    on_prior: Sequence[str]  # the DERs whose scenarios rest on assumed errors, for want of a record


@dataclass(frozen=True)
class Sale:
    """A game that was played. Its arrays and DVPPs follow its players."""

    side: Side
    game: Game
    market: Market
    actual: Availability
    deliveries: Sequence[Delivery]
    earned: Earnings
    record: HourRecord | None  # None where only the money was asked for


@dataclass(frozen=True)
class ReplayedHour:
    start: datetime
    names: Sequence[str]
    mix: Mapping[str, int]
    sales: Sequence[Sale]
    on_prior: Sequence[str]

    @property
    def earned(self) -> Earnings:
        return sum((sale.earned for sale in self.sales), Earnings.nothing(len(self.names)))

    @property
    def forecast_cents(self) -> int:
        return sum(sale.record.forecast.total_cents for sale in self.sales if sale.record)

    @property
    def records(self) -> list[HourRecord]:
        """One for each game, and one of zeros for the DERs that played in none."""
        records = [sale.record for sale in self.sales if sale.record]
        playing = {name for record in records for name in record.ders}
        if idle := [name for name in self.names if name not in playing]:
            zeros = [0] * len(idle)
            nothing = GameRecord("shapley", True, 0.0, 0, zeros, zeros, 0.0)
            records.append(HourRecord(calendar.day_of(self.start), self.start, idle, 0.0, nothing, nothing))
        return records


def trials(
    folder: Folder, starts: Sequence[datetime], build: ScenarioBuilder = build_scenarios
) -> Iterator[Trial]:
    pool, settings = folder.pool, folder.pool.market
    units = tuple(der.unit for der in pool.ders)
    probabilities = np.array(pool.scenario_probabilities)
    prices = {product: folder.prices_eur_per_mw[product] for product in settings.products}
    for day, starts_of_day in groupby(starts, calendar.day_of):
        hours = calendar.day_hours(day)
        epoch_hours = np.array([epoch_hour(start) for start in hours])
        ders = list(zip(pool.ders, folder.series, strict=True))
        outlooks = [series.outlook(der, epoch_hours) for der, series in ders]
        scenarios = build(outlooks, hours, calendar.gate(day), probabilities, pool.scenario_options)
        todays = [(der, series.at(epoch_hours)) for der, series in ders]
        actuals = _actuals(todays)
        methods = zip(pool.ders, scenarios.methods, strict=True)
        on_prior = [der.name for der, method in methods if rests_on_prior(method)]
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
            terms = [_terms(der, today, index) for der, today in todays]
            outlook = Outlook.at(start, hours[0], prices, folder.spot_eur_per_mwh)
            played = RecentlyPlayed()
            offers = plan_offers(hour, settings, terms, outlook, played)
            yield Trial(
                start,
                replace(hour, market=settings.to_market(offers[0].mix)),
                offers,
                Availability(actuals.power_mw[index], actuals.energy_mwh[index]),
                {product: known[start] for product, known in prices.items()},
                played,
                on_prior,
            )


def play(trial: Trial, *, money_only: bool = False) -> ReplayedHour:
    """The market clears by price. For the money alone, no forecast game is played."""
    sales = [
        _sell(trial, offer, game, money_only)
        for offer in trial.offers
        for game in games_of(offer, taken_by_price(offer.bids, trial.clearing_eur_per_mw))
    ]
    names = [unit.name for unit in trial.hour.units]
    return ReplayedHour(trial.start, names, trial.hour.market.mix, sales, trial.on_prior)


def _sell(trial: Trial, offer: Offer, game: Game, money_only: bool) -> Sale:
    hour, actual = hour_of(trial.hour, offer, game.players), held_by(offer, game.players, trial.actual)
    price = hour.market.price_eur_per_mw(trial.clearing_eur_per_mw, game.accepted_share)
    played = trial.play(hour)
    evaluation = played.evaluate(actual, game.accepted_share, game.dvpps)
    record = None
    if not money_only:
        record = HourRecord(
            day=calendar.day_of(trial.start),
            start=trial.start,
            ders=[unit.name for unit in hour.units],
            price_eur_per_mw=price,
            forecast=GameRecord.of(played.forecast(), price),
            realized=GameRecord.of(evaluation.realized, price),
        )
    earned = earnings(offer, game, evaluation.realized, price, trial.actual)
    return Sale(offer.side, game, hour.market, actual, evaluation.deliveries, earned, record)


def _terms(der: FolderDer, today: Series, hour: int) -> Terms:
    costs = today.holding_cost_eur_per_mw
    posted = costs is not None and not isnan(costs[hour]) and not isnan(today.forecast_mw[hour])
    return replace(der.terms, holding_cost=float(costs[hour])) if costs is not None and posted else der.terms


def _actuals(todays: Sequence[tuple[FolderDer, Series]]) -> Availability:
    """(hours, DERs). A DER without a forecast promised nothing, and a store that is not metered is full."""
    power_mw = [np.where(np.isnan(today.forecast_mw), 0.0, today.actual_mw) for _, today in todays]
    energy_mwh = [np.fmin(today.actual_mwh, der.energy_mwh or np.inf) for der, today in todays]
    return Availability(np.column_stack(power_mw), np.column_stack(energy_mwh))
