"""Submits a run's bids, and withdraws a day."""

from collections.abc import Collection
from datetime import date, datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.alerts.service import resolve_alerts
from app.bidding.days import lock_day
from app.bidding.models import BidRun
from app.bidding.runs import load_plan
from app.engine.products import PRODUCTS
from app.fingrid import calendar
from app.market.books import Books, Channel, load_books
from app.market.exchange import flush
from app.market.models import MarketDocument
from app.market.outbox import Route, present_route, queue_bids, route_after
from app.market.schemas import DocumentOut, WithdrawalOut
from app.platform.database import lock
from app.platform.errors import Conflict
from app.registry import audit
from app.registry.access import Caller
from app.registry.day_models import PoolDay
from app.registry.models import Pool
from app.registry.pools import get_pool


def submit(session: Session, pool: Pool, pool_day: PoolDay, run: BidRun, now: datetime) -> None:
    """Makes the planned run the locked day's bid, and puts its documents in the outbox, once."""
    day, books, plan = pool_day.day, load_books(session, pool.id, pool_day.day), load_plan(session, run)
    route = present_route(pool, day)
    held = [product for product, channel in books.channels.items() if channel.possible]
    deadline = _open_gate(pool, day, [*plan.pool.settings.market.products, *held], now)
    _check_provider(session, route)
    if _leave_other_market(session, pool, route, books, deadline, now):
        books = load_books(session, pool.id, day)
    pool_day.state, pool_day.run_number, pool_day.updated_at = "bid", run.number, now
    pool_day.first_gate = deadline and min(deadline, pool_day.first_gate or deadline)
    sent = {
        product
        for product, channel in books.channels.items()
        if channel.latest.run_id == run.id
        and channel.latest.status != "rejected"
        and route.reaches(channel.latest)
    }
    queue_bids(session, route, books, [name for name in PRODUCTS if name not in sent], plan, deadline, now)
    flush(session, pool, day, now)


def withdraw(session: Session, caller: Caller, pool_id: UUID, day: date, now: datetime) -> WithdrawalOut:
    """Cancels the day's bids, and keeps the scheduler from bidding it. Bidding by hand opens it again."""
    caller.require("aggregator")
    pool = get_pool(session, caller, pool_id)
    pool_day = lock_day(session, pool.id, day, now)
    if pool_day.state == "settled":
        raise Conflict(f"{day} is settled, so its bids can no longer be withdrawn.")
    books = load_books(session, pool.id, day)
    held = [channel for channel in books.channels.values() if channel.possible]
    if pool_day.state != "withdrawn":
        _open_gate(pool, day, [channel.product for channel in held] or pool.settings.market.products, now)
        audit.record(session, caller, "day.withdraw", pool.id, now, day=day)
        resolve_alerts(session, pool_id=pool.id, day=day, kind="forecasts_missing", now=now)
    pool_day.state, pool_day.run_number, pool_day.updated_at = "withdrawn", None, now
    if uncancelled := [channel for channel in held if channel.latest.run_id or channel.latest.answered]:
        deadline = _open_gate(pool, day, [channel.product for channel in held], now)
        _cancel(session, pool, day, books, uncancelled, deadline, now)
    channels = load_books(session, pool.id, day).channels.values()
    sent = [document for channel in channels for document in channel.sending if document.run_id is None]
    return WithdrawalOut(
        day=day,
        confirmed=not any(channel.possible for channel in channels),
        documents=list(map(DocumentOut.model_validate, sent)),
    )


def _open_gate(pool: Pool, day: date, products: Collection[str], now: datetime) -> datetime | None:
    """The first gate of these products, which must not have closed. A replay pool has none."""
    if pool.mode == "replay":
        return None
    gate = calendar.gate(day, products)
    if now >= gate:
        raise Conflict(
            f"The gate for {day} closed at {gate:%Y-%m-%d %H:%M} UTC, so its bids can no longer change."
        )
    return gate


def _cancel(
    session: Session,
    pool: Pool,
    day: date,
    books: Books,
    channels: Collection[Channel],
    deadline: datetime | None,
    now: datetime,
) -> None:
    for channel in channels:
        queue_bids(
            session, route_after(pool, day, channel.latest), books, [channel.product], None, deadline, now
        )
    flush(session, pool, day, now)


def _leave_other_market(
    session: Session,
    pool: Pool,
    route: Route,
    books: Books,
    deadline: datetime | None,
    now: datetime,
) -> bool:
    """After a change of gateway or EIC, simulated bids are cancelled. Real ones are not dropped unasked."""
    left_behind = [one for one in books.channels.values() if one.possible and not route.reaches(one.latest)]
    for channel in left_behind:
        if channel.latest.gateway != "simulated":
            raise Conflict(
                f"Bids for {route.day} may stand at Fingrid under {channel.latest.provider_eic}. "
                "Withdraw the day before bidding it through another market or EIC."
            )
    if left_behind:
        _cancel(session, pool, route.day, books, left_behind, deadline, now)
    return bool(left_behind)


def _check_provider(session: Session, route: Route) -> None:
    """Results by hour name only the provider, so two pools could not tell theirs apart."""
    if route.simulated:
        return
    lock(session, "provider", route.provider_eic, route.day)
    bidders = select(Pool).join(MarketDocument).filter_by(provider_eic=route.provider_eic, day=route.day)
    for other in session.scalars(bidders.where(Pool.id != route.pool_id).distinct()).all():
        channels = load_books(session, other.id, route.day).channels.values()
        if any(channel.possible and route.reaches(channel.latest) for channel in channels):
            raise Conflict(
                f"The pool {other.name} has bid {route.day} under the same EIC. One EIC serves one pool."
            )
