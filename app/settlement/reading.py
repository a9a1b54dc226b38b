"""Reads a version of a day's settlement back, with all that led to it."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.bidding.models import BidRun, ForecastHour
from app.bidding.runs import HourPlan, PlannedRun, load_plan
from app.bidding.stored import outcome_from_json
from app.delivery.evaluation import DeliveryResult, actual_availability, delivery_results
from app.delivery.models import ActualHour, EvaluatedHour
from app.engine.fleet import Availability
from app.engine.hour import Outcome
from app.platform.errors import NotFound
from app.platform.tables import Json
from app.registry.access import Caller
from app.registry.pools import get_pool
from app.settlement.models import Settlement, SettlementHour


@dataclass(frozen=True)
class SettledHour:
    """It holds every DER: filter it for an owner."""

    planned: PlannedRun
    money: SettlementHour
    actual_row: ActualHour
    forecast_row: ForecastHour
    evaluated_row: EvaluatedHour

    @property
    def plan(self) -> HourPlan:
        return self.planned.hours[self.money.hour]

    @property
    def accepted_share(self) -> Json:
        return self.actual_row.accepted_share

    @cached_property
    def actual(self) -> Availability:
        return actual_availability(self.actual_row)

    @cached_property
    def deliveries(self) -> list[DeliveryResult]:
        """One for each of `plan.dvpps`."""
        return delivery_results(self.evaluated_row)

    @cached_property
    def forecast(self) -> Outcome:
        return outcome_from_json(self.forecast_row.outcome)

    @cached_property
    def realized(self) -> Outcome:
        return outcome_from_json(self.evaluated_row.outcome)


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


def load_hours(session: Session, settlement: Settlement, hour: int | None = None) -> list[SettledHour]:
    """All hours, or just the one given."""
    planned = load_plan(session, session.get_one(BidRun, settlement.run_id))
    query = (
        select(SettlementHour, ActualHour, ForecastHour, EvaluatedHour)
        .join(EvaluatedHour, EvaluatedHour.id == SettlementHour.evaluated_hour_id)
        .join(ActualHour, ActualHour.id == EvaluatedHour.id)
        .join(ForecastHour, ForecastHour.id == ActualHour.bid_hour_id)
        .where(SettlementHour.settlement_id == settlement.id)
        .order_by(SettlementHour.hour)
    )
    if hour is not None:
        query = query.where(SettlementHour.hour == planned.plan(hour).row.hour)
    return [SettledHour(planned, *rows) for rows in session.execute(query)]


def get_hour(
    session: Session, caller: Caller, pool_id: UUID, day: date, hour: int, version: int | None = None
) -> SettledHour:
    return load_hours(session, get_version(session, caller, pool_id, day, version), hour)[0]
