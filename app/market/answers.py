"""Applies the market's answer to a bid document."""

from datetime import datetime

from sqlalchemy.orm import Session

from app.alerts.service import raise_alert, resolve_alerts
from app.bidding.models import BidRun
from app.bidding.runs import load_plan
from app.market.books import Book, load_books
from app.market.models import MarketDocument
from app.market.outbox import queue_bids, route_after
from app.market.standing import follow_answers
from app.registry.day_models import PoolDay
from app.registry.models import Pool


def find_objection(document: MarketDocument, accepted: bool) -> str | None:
    """Why the answer changes nothing. Acceptance is final: a document sent twice is then rejected."""
    if document.status == "accepted" or (document.status == "rejected" and not accepted):
        return f"The bid document has already been {document.status}."
    return None


def apply_answer(
    session: Session,
    pool: Pool,
    pool_day: PoolDay,
    document: MarketDocument,
    *,
    accepted: bool,
    reason: str | None,
    now: datetime,
) -> None:
    """The day must be locked."""
    document.outbox.state, document.outbox.reason = "accepted" if accepted else "rejected", reason
    books = load_books(session, pool.id, pool_day.day)
    book = books[document.product or ""]
    if document is book.latest:
        day, key = pool_day.day, book.product
        resolve_alerts(session, pool_id=pool.id, day=day, kind="document_unacknowledged", key=key, now=now)
        resolve_alerts(session, pool_id=pool.id, day=day, kind="document_rejected", key=key, now=now)
        if not accepted:
            _handle_rejection(session, pool, pool_day, books, book, now)
            books = load_books(session, pool.id, pool_day.day)
    if pool.mode == "live":
        follow_answers(session, pool_day, books.values(), now)


def _handle_rejection(
    session: Session, pool: Pool, pool_day: PoolDay, books: dict[str, Book], rejected: Book, now: datetime
) -> None:
    what = "bid" if rejected.latest.run_id else "withdrawal"
    outcome = (
        "The earlier bids still stand." if rejected.standing_bids else f"No {rejected.label} bid stands."
    )
    if _restore_other_products(session, pool, pool_day, books, rejected, now):
        outcome += " The other product is being put back to match them."
    raise_alert(
        session,
        pool_id=pool.id,
        day=pool_day.day,
        kind="document_rejected",
        key=rejected.product,
        message=f"The {rejected.label} {what} for {pool_day.day} was rejected: "
        f"{rejected.latest.reason} {outcome}",
        now=now,
    )


def _restore_other_products(
    session: Session, pool: Pool, pool_day: PoolDay, books: dict[str, Book], rejected: Book, now: datetime
) -> bool:
    """One product of an old plan beside another of a new one could sell the same MW twice."""
    failed, standing, deadline = rejected.latest, rejected.standing_document, rejected.latest.outbox.deadline
    if not (standing and rejected.standing_bids and failed.run_id) or (deadline and now >= deadline):
        return False
    earlier = session.get_one(BidRun, standing.run_id)
    if earlier.number >= session.get_one(BidRun, failed.run_id).number:
        return False  # this was itself a putting back
    plan, route = load_plan(session, earlier), route_after(pool, pool_day.day, failed)
    queued = [
        queue_bids(session, route, book.product, book, plan, deadline, now)
        for book in books.values()
        if book.latest.run_id == failed.run_id and book.latest.status != "rejected"
    ]
    return any(queued)
