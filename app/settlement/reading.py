"""Reads a version of a day's settlement back, with all that led to it."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import groupby
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.bidding.frozen import DERS, FrozenPool
from app.bidding.games import HourGame
from app.bidding.models import BidHour, BidRun, ForecastHour, GameRow
from app.bidding.runs import HourPlan, load_plan
from app.bidding.stored import outcome_from_json
from app.delivery.evaluation import DeliveryResult, actual_availability, delivery_results
from app.delivery.models import ActualHour, EvaluatedHour
from app.engine.choices import Side
from app.engine.fleet import Availability
from app.engine.hour import Outcome
from app.engine.money import hour_cents
from app.platform.errors import NotFound
from app.registry.access import Caller
from app.registry.pools import get_pool
from app.settlement.hour_money import Cents, hour_total
from app.settlement.models import Settlement, SettlementHour


@dataclass(frozen=True)
class SettledGame:
    played: HourGame
    money: SettlementHour
    actual_row: ActualHour
    forecast_row: ForecastHour
    evaluated_row: EvaluatedHour

    @cached_property
    def pool_actual(self) -> Availability:
        """Of all its run's DERs."""
        return actual_availability(self.actual_row)

    @cached_property
    def actual(self) -> Availability:
        """What the players held."""
        return self.played.held(self.pool_actual)

    @cached_property
    def deliveries(self) -> list[DeliveryResult]:
        """One for each of the game's DVPPs."""
        return delivery_results(self.evaluated_row)

    @cached_property
    def forecast(self) -> Outcome:
        return outcome_from_json(self.forecast_row.outcome)

    @cached_property
    def forecast_cents(self) -> list[int]:
        """The players' forecast payoffs, at the clearing prices."""
        return hour_cents(self.forecast, self.money.price_eur_per_mw)[1]

    @cached_property
    def realized(self) -> Outcome:
        return outcome_from_json(self.evaluated_row.outcome)


@dataclass(frozen=True)
class SettledHour:
    """It holds every DER: filter it for an owner."""

    roster: FrozenPool  # which the cents follow
    plan: HourPlan  # of the settlement's run
    games: list[SettledGame]  # the first is an upward one

    @cached_property
    def cents(self) -> Cents:
        return hour_total([game.money for game in self.games])

    def on(self, side: Side) -> list[SettledGame]:
        return [game for game in self.games if game.played.side == side]


def latest_settlement(session: Session, pool_id: UUID, day: date) -> Settlement | None:
    query = select(Settlement).where(Settlement.pool_id == pool_id, Settlement.day == day)
    return session.scalar(query.order_by(Settlement.version.desc()).limit(1))


def get_version(
    session: Session, caller: Caller, pool_id: UUID, day: date, version: int | None = None
) -> Settlement:
    """The latest unless given. For anyone who may see the pool."""
    latest = latest_settlement(session, get_pool(session, caller, pool_id).id, day)
    if latest is None:
        raise NotFound(f"{day} is not settled.")
    if version is None:
        return latest
    if not 1 <= version <= latest.version:
        raise NotFound(f"{day} has no version {version}; its latest is {latest.version}.")
    return session.scalars(select(Settlement).filter_by(pool_id=pool_id, day=day, version=version)).one()


def roster_of(settlement: Settlement, run: FrozenPool) -> FrozenPool:
    """Its run's DERs, and then those that played only for an earlier run's bids."""
    return run.joined_by(DERS.validate_python(settlement.other_ders))


def load_hours(session: Session, settlement: Settlement, hour: int | None = None) -> list[SettledHour]:
    """All hours, or just the one given."""
    planned = load_plan(session, session.get_one(BidRun, settlement.run_id))
    query = (
        select(BidHour.run_id, GameRow, SettlementHour, ActualHour, ForecastHour, EvaluatedHour)
        .select_from(SettlementHour)
        .join(EvaluatedHour, EvaluatedHour.id == SettlementHour.evaluated_hour_id)
        .join(ActualHour, ActualHour.id == EvaluatedHour.id)
        .join(GameRow, GameRow.id == ActualHour.game_id)
        .join(ForecastHour, ForecastHour.id == GameRow.id)
        .join(BidHour, BidHour.id == GameRow.bid_hour_id)
        .where(SettlementHour.settlement_id == settlement.id)
        .order_by(SettlementHour.hour, SettlementHour.game)
    )
    if hour is not None:
        query = query.where(SettlementHour.hour == planned.plan(hour).row.hour)
    runs, games = {settlement.run_id: planned}, []
    for run_id, row, money, actual, forecast, evaluated in session.execute(query).all():
        if run_id not in runs:
            runs[run_id] = load_plan(session, session.get_one(BidRun, run_id))
        played = HourGame.of(runs[run_id].hours[money.hour], row, actual.accepted_share)
        games.append(SettledGame(played, money, actual, forecast, evaluated))
    roster = roster_of(settlement, planned.pool)
    return [
        SettledHour(roster, planned.hours[number], list(of_hour))
        for number, of_hour in groupby(games, key=lambda game: game.money.hour)
    ]


def get_hour(
    session: Session, caller: Caller, pool_id: UUID, day: date, hour: int, version: int | None = None
) -> SettledHour:
    return load_hours(session, get_version(session, caller, pool_id, day, version), hour)[0]
