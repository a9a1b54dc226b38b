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
from app.market.books import Book, load_books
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
    day, books = pool_day.day, load_books(session, pool.id, pool_day.day)
    if pool_day.state == "settled":
        return
    route = present_route(pool, day)
    done = {
        product
        for product, book in books.items()
        if book.latest.run_id == run.id and book.latest.status != "rejected" and route.reaches(book.latest)
    }
    if done and done == books.keys():
        return
    plan = load_plan(session, run)
    held = [product for product, book in books.items() if book.possible_bids]
    deadline = _open_gate(pool, day, [*plan.pool.settings.market.products, *held], now)
    _check_provider(session, route)
    if _leave_other_market(session, pool, route, books.values(), deadline, now):
        books = load_books(session, pool.id, day)
    pool_day.state, pool_day.run_number, pool_day.updated_at = "bid", run.number, now
    for product in PRODUCTS:
        if product not in done:
            queue_bids(session, route, product, books.get(product), plan, deadline, now)
    flush(session, pool, day, now)


def withdraw(session: Session, caller: Caller, pool_id: UUID, day: date, now: datetime) -> WithdrawalOut:
    """Cancels the day's bids, and keeps the scheduler from bidding it. Bidding by hand opens it again."""
    caller.require("aggregator")
    pool = get_pool(session, caller, pool_id)
    pool_day = lock_day(session, pool.id, day, now)
    if pool_day.state == "settled":
        raise Conflict(f"{day} is settled, so its bids can no longer be withdrawn.")
    held = [book for book in load_books(session, pool.id, day).values() if book.possible_bids]
    if pool_day.state != "withdrawn":
        _open_gate(pool, day, [book.product for book in held] or pool.settings.market.products, now)
        audit.record(session, caller, "day.withdraw", pool.id, now, day=day)
        resolve_alerts(session, pool_id=pool.id, day=day, kind="forecasts_missing", now=now)
    pool_day.state, pool_day.run_number, pool_day.updated_at = "withdrawn", None, now
    if uncancelled := [book for book in held if book.latest.run_id or book.latest.answered]:
        deadline = _open_gate(pool, day, [book.product for book in held], now)
        _cancel(session, pool, day, uncancelled, deadline, now)
    books = load_books(session, pool.id, day).values()
    return WithdrawalOut(
        day=day,
        confirmed=not any(book.possible_bids for book in books),
        documents=[DocumentOut.model_validate(book.latest) for book in books if book.latest.run_id is None],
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
    session: Session, pool: Pool, day: date, books: Collection[Book], deadline: datetime | None, now: datetime
) -> None:
    for book in books:
        queue_bids(session, route_after(pool, day, book.latest), book.product, book, None, deadline, now)
    flush(session, pool, day, now)


def _leave_other_market(
    session: Session,
    pool: Pool,
    route: Route,
    books: Collection[Book],
    deadline: datetime | None,
    now: datetime,
) -> bool:
    """After a change of gateway or EIC, simulated bids are cancelled. Real ones are not dropped unasked."""
    left_behind = [book for book in books if book.possible_bids and not route.reaches(book.latest)]
    for book in left_behind:
        if book.latest.gateway != "simulated":
            raise Conflict(
                f"Bids for {route.day} may stand at Fingrid under {book.latest.provider_eic}. "
                "Withdraw the day before bidding it through another market or EIC."
            )
    if left_behind:
        _cancel(session, pool, route.day, left_behind, deadline, now)
    return bool(left_behind)


def _check_provider(session: Session, route: Route) -> None:
    """Results by hour name only the provider, so two pools could not tell theirs apart."""
    if route.simulated:
        return
    lock(session, "provider", route.provider_eic, route.day)
    bidders = select(Pool).join(MarketDocument).filter_by(provider_eic=route.provider_eic, day=route.day)
    for other in session.scalars(bidders.where(Pool.id != route.pool_id).distinct()).all():
        books = load_books(session, other.id, route.day).values()
        if any(book.possible_bids and route.reaches(book.latest) for book in books):
            raise Conflict(
                f"The pool {other.name} has bid {route.day} under the same EIC. One EIC serves one pool."
            )
