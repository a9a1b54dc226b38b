"""Reads a run of the bid job back."""

from dataclasses import dataclass
from datetime import date, datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.bidding.days import find_day
from app.bidding.frozen import FrozenPool
from app.bidding.models import BidHour, BidRun, PlannedHour
from app.bidding.stored import dvpp_from_json, unpack_availability
from app.engine.hour import Dvpp, Hour
from app.engine.market import Market
from app.platform.errors import NotFound
from app.registry.access import Caller
from app.registry.day_models import PoolDay
from app.registry.pools import get_pool


@dataclass(frozen=True)
class HourPlan:
    """The bids of one hour."""

    row: BidHour
    market: Market  # with the hour's mix
    dvpps: tuple[Dvpp, ...]

    @property
    def start(self) -> datetime:
        return self.row.start

    @property
    def bid_mw(self) -> float:
        return round(sum(dvpp.bid_mw for dvpp in self.dvpps), 9)

    @property
    def quantities_mw(self) -> dict[str, float]:
        return self.market.quantities_mw(self.bid_mw)

    def dvpp_of(self, der_index: int) -> Dvpp | None:
        return next((dvpp for dvpp in self.dvpps if der_index in dvpp.members), None)


@dataclass(frozen=True)
class PlannedRun:
    run: BidRun
    pool: FrozenPool
    hours: list[HourPlan]

    def plan(self, hour: int) -> HourPlan:
        if hour >= len(self.hours):
            raise NotFound(f"This day has {len(self.hours)} hours, numbered from 0.")
        return self.hours[hour]

    def engine_hour(self, hour: int) -> Hour:
        plan = self.plan(hour)
        return load_hour(self.pool, plan.row, dict(plan.market.mix))


def load_hour(pool: FrozenPool, row: BidHour, mix: dict[str, int] | None) -> Hour:
    return pool.hour(row.start, unpack_availability(row.power_mw, row.energy_mwh, (-1, len(pool.ders))), mix)


def current_run(session: Session, pool_day: PoolDay | None) -> BidRun | None:
    if pool_day is None or pool_day.run_number is None:
        return None
    return session.scalar(
        select(BidRun).where(BidRun.pool_day_id == pool_day.id, BidRun.number == pool_day.run_number)
    )


def load_plan(session: Session, run: BidRun) -> PlannedRun:
    """A run whose hours are all planned. Scenarios are read only when they are used."""
    pool = FrozenPool.of(run)
    query = (
        select(BidHour, PlannedHour).join(PlannedHour).where(BidHour.run_id == run.id).order_by(BidHour.hour)
    )
    hours = [
        HourPlan(row, pool.settings.market.to_market(planned.mix), tuple(map(dvpp_from_json, planned.dvpps)))
        for row, planned in session.execute(query)
    ]
    return PlannedRun(run, pool, hours)


def get_plan(session: Session, caller: Caller, pool_id: UUID, day: date) -> PlannedRun:
    """The day's bids, for anyone who may see the pool. It holds every DER: filter it for an owner."""
    run = current_run(session, find_day(session, get_pool(session, caller, pool_id).id, day))
    if run is None:
        raise NotFound(f"{day} has not been bid.")
    return load_plan(session, run)
