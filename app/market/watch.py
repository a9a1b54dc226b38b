"""Alerts for what the market has not answered in time, or not in full."""

from datetime import date, datetime, timedelta
from functools import partial
from uuid import UUID

from sqlalchemy.orm import Session

from app.alerts.service import set_alert
from app.fingrid import calendar
from app.market.auctions import Auction
from app.market.books import Channel, load_books
from app.market.standing import follow_answers
from app.registry.day_models import PoolDay

ACKNOWLEDGEMENT_PATIENCE = timedelta(minutes=10)
RESULT_PATIENCE = timedelta(hours=2)


def watch_day(session: Session, pool_day: PoolDay, now: datetime) -> None:
    """For a locked live day."""
    books = load_books(session, pool_day.pool_id, pool_day.day)
    follow_answers(session, pool_day, books, now)
    alert = partial(set_alert, session, pool_id=pool_day.pool_id, day=pool_day.day, now=now)
    for product, channel in books.channels.items():
        alert(kind="document_unacknowledged", key=product, message=_silence(channel, now))
    for product, auction in books.auctions.items():
        overdue = None if books.simulated else _no_result(auction, pool_day.day, now)
        alert(kind="results_overdue", key=product, message=overdue)


def report_faulty_results(session: Session, pool_id: UUID, day: date, now: datetime) -> list[str]:
    """Alerts to what a locked day's results leave out or sell twice, and returns the messages."""
    messages = []
    for product, auction in load_books(session, pool_id, day).auctions.items():
        findings = {f"gap/{product}": _gap(auction, day), f"twice/{product}": _sold_twice(auction, day)}
        for key, message in findings.items():
            set_alert(
                session, pool_id=pool_id, day=day, kind="result_mismatch", key=key, message=message, now=now
            )
            messages += [message] if message else []
    return messages


def _silence(channel: Channel, now: datetime) -> str | None:
    document, gate = channel.latest, channel.latest.outbox.deadline
    if document.answered or gate is None:
        return None
    # Halfway to the gate at the latest, so that there is still time to act.
    if now < document.recorded_at + min(ACKNOWLEDGEMENT_PATIENCE, (gate - document.recorded_at) / 2):
        return None
    what = {
        "sent": "has not been acknowledged",
        "for_download": "must be downloaded and sent, and its acknowledgement uploaded",
    }.get(document.status, "has not left")
    outcome = "the earlier bids stand" if channel.standing else "no bid stands"
    return (
        f"The {channel.label} bid document for {document.day} {what}. Without an acknowledgement, {outcome}. "
        f"The gate {'closes' if now < gate else 'closed'} at {gate:%Y-%m-%d %H:%M} UTC."
    )


def _no_result(auction: Auction, day: date, now: datetime) -> str | None:
    due = calendar.results_due(day, auction.product)
    if now < due + RESULT_PATIENCE or auction.results or not auction.unanswered_hours:
        return None
    return (
        f"The {auction.label} result for {day} was due at about {due:%Y-%m-%d %H:%M} UTC. "
        "Until it comes, acceptance follows from the clearing prices."
    )


def _gap(auction: Auction, day: date) -> str | None:
    if not (auction.results and auction.unanswered_hours):
        return None
    return (
        f"The {auction.label} result for {day} leaves out bids in "
        f"{calendar.describe_spans(auction.unanswered_hours)}. Ask Fingrid for the rest. "
        "Until it comes, acceptance in those hours follows from the clearing prices."
    )


def _sold_twice(auction: Auction, day: date) -> str | None:
    if not (hours := auction.hours_sold_twice):
        return None
    return (
        f"The {auction.label} result for {day} takes combination bids that were already bought as FFR, in "
        f"{calendar.describe_spans(hours)}. Duties and settlement cover both sales. Ask Fingrid."
    )
