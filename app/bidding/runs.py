"""Reads a run of the bid job back."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session, undefer_group

from app.bidding.days import find_day
from app.bidding.frozen import FrozenPool
from app.bidding.models import BidHour, BidRun, PlannedHour
from app.bidding.stored import OFFERS, OUTLOOK, dvpp_from_json, unpack_availability
from app.engine.choices import Side
from app.engine.fleet import Availability
from app.engine.hour import Hour
from app.engine.market import Market
from app.offers.offer import Offer
from app.offers.terms import Outlook
from app.platform.errors import NotFound
from app.registry.access import Caller
from app.registry.day_models import PoolDay
from app.registry.pools import get_pool


@dataclass(frozen=True, eq=False)
class FrozenHour:
    """What one run knew of one hour. Its scenarios are read only when they are used."""

    run: BidRun
    pool: FrozenPool
    row: BidHour

    @property
    def start(self) -> datetime:
        return self.row.start

    @cached_property
    def scenarios(self) -> Availability:
        return unpack_availability(self.row.power_mw, self.row.energy_mwh, (-1, len(self.pool.ders)))

    @property
    def outlook(self) -> Outlook:
        if self.row.outlook is None:
            return outlook_of_expected(self.row.expected_prices_eur_per_mw)
        return OUTLOOK.validate_python(self.row.outlook)

    def engine_hour(self) -> Hour:
        """Of all the run's DERs, on no side yet."""
        return self.pool.hour(self.start, self.scenarios)


@dataclass(frozen=True, eq=False)
class HourPlan(FrozenHour):
    """With the hour's offers."""

    planned: PlannedHour

    @cached_property
    def offers(self) -> tuple[Offer, ...]:
        """One for each side that the pool sells, the upward one first."""
        if self.planned.offers is not None:
            return OFFERS.validate_python(self.planned.offers)
        from app.offers.plan import plain_offer

        dvpps = list(map(dvpp_from_json, self.planned.dvpps or ()))
        return (plain_offer(self.pool.settings.market, self.planned.mix or {}, dvpps, len(self.pool.ders)),)

    def offer(self, side: Side) -> Offer:
        for offer in self.offers:
            if offer.side == side:
                return offer
        raise NotFound(f"The pool did not sell {side}ward on this day.")

    def market(self, offer: Offer) -> Market:
        return replace(self.pool.settings.market.to_market(offer.mix), combination=bool(offer.pairs))

    @property
    def offered_mw(self) -> dict[str, float]:
        """By product, without the second parts of pairs."""
        sides = (self.market(offer).quantities_mw(offer.bid_mw) for offer in self.offers)
        return {product: power_mw for side in sides for product, power_mw in side.items()}


@dataclass(frozen=True)
class PlannedRun:
    run: BidRun
    pool: FrozenPool
    hours: list[HourPlan]

    def plan(self, hour: int) -> HourPlan:
        if hour >= len(self.hours):
            raise NotFound(f"This day has {len(self.hours)} hours, numbered from 0.")
        return self.hours[hour]


def outlook_of_expected(expected_eur_per_mw: dict[str, float | None]) -> Outlook:
    """For an hour of release 1.0, which froze no other prices."""
    known = {product: price for product, price in expected_eur_per_mw.items() if price is not None}
    return Outlook(posted_eur_per_mw=known)


def current_run(session: Session, pool_day: PoolDay | None) -> BidRun | None:
    if pool_day is None or pool_day.run_number is None:
        return None
    return session.scalar(
        select(BidRun).where(BidRun.pool_day_id == pool_day.id, BidRun.number == pool_day.run_number)
    )


def load_plan(session: Session, run: BidRun) -> PlannedRun:
    """A run whose hours are all planned."""
    pool = FrozenPool.of(run)
    query = (
        select(BidHour, PlannedHour).join(PlannedHour).where(BidHour.run_id == run.id).order_by(BidHour.hour)
    )
    return PlannedRun(run, pool, [HourPlan(run, pool, *rows) for rows in session.execute(query)])


def load_scenarios(session: Session, hours: Iterable[FrozenHour]) -> None:
    """In one query, for hours that will all need them."""
    rows = select(BidHour).where(BidHour.id.in_({hour.row.id for hour in hours}))
    session.scalars(rows.options(undefer_group("scenarios"))).all()


def get_plan(session: Session, caller: Caller, pool_id: UUID, day: date) -> PlannedRun:
    """The day's bids, for anyone who may see the pool. It holds every DER: filter it for an owner."""
    run = current_run(session, find_day(session, get_pool(session, caller, pool_id).id, day))
    if run is None:
        raise NotFound(f"{day} has not been bid.")
    return load_plan(session, run)
