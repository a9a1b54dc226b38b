"""Alerts for what the market has not answered in time."""

from datetime import datetime, timedelta

from sqlalchemy.orm import Session

from app.alerts.service import set_alert
from app.fingrid import calendar
from app.market.books import Book, load_books
from app.market.standing import follow_answers
from app.registry.day_models import PoolDay

ACKNOWLEDGEMENT_PATIENCE = timedelta(minutes=10)
RESULT_PATIENCE = timedelta(hours=2)


def watch_day(session: Session, pool_day: PoolDay, now: datetime) -> None:
    """For a locked live day."""
    pool_id, day = pool_day.pool_id, pool_day.day
    books = load_books(session, pool_id, day).values()
    follow_answers(session, pool_day, books, now)
    for book in books:
        key, silence, no_result = book.product, _silence(book, now), _no_result(book, pool_day, now)
        set_alert(
            session,
            pool_id=pool_id,
            day=day,
            kind="document_unacknowledged",
            key=key,
            message=silence,
            now=now,
        )
        set_alert(
            session, pool_id=pool_id, day=day, kind="results_overdue", key=key, message=no_result, now=now
        )


def _silence(book: Book, now: datetime) -> str | None:
    document, gate = book.latest, book.latest.outbox.deadline
    if document.answered or gate is None:
        return None
    # Halfway to the gate at the latest, so that there is still time to act.
    if now < document.recorded_at + min(ACKNOWLEDGEMENT_PATIENCE, (gate - document.recorded_at) / 2):
        return None
    what = {
        "sent": "has not been acknowledged",
        "for_download": "must be downloaded and sent, and its acknowledgement uploaded",
    }.get(document.status, "has not left")
    outcome = "the earlier bids stand" if book.standing_bids else "no bid stands"
    return (
        f"The {book.label} bid document for {document.day} {what}. Without an acknowledgement, {outcome}. "
        f"The gate {'closes' if now < gate else 'closed'} at {gate:%Y-%m-%d %H:%M} UTC."
    )


def _no_result(book: Book, pool_day: PoolDay, now: datetime) -> str | None:
    due = calendar.results_due(pool_day.day, book.product)
    if now < due + RESULT_PATIENCE or book.latest.gateway == "simulated" or not book.lacks_results:
        return None
    return (
        f"The {book.label} result for {pool_day.day} was due at about {due:%Y-%m-%d %H:%M} UTC. "
        "Until it comes, acceptance follows from the clearing prices."
    )
