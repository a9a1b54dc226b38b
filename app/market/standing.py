"""Which run stands, and the day's state that follows from the market's answers."""

from collections import defaultdict
from datetime import datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.alerts.service import set_alert
from app.bidding.models import BidRun
from app.fingrid.calendar import describe_spans
from app.market.books import Books
from app.market.models import MarketDocument
from app.registry.day_models import PoolDay


def standing_run(session: Session, books: Books) -> BidRun | None:
    """The newest run of which a bid stands. Where part of it went unanswered, earlier bids stand too."""
    run_ids = {sent.run_id for sent in books.standing}
    return session.scalar(
        select(BidRun).where(BidRun.id.in_(run_ids)).order_by(BidRun.number.desc()).limit(1)
    )


def awaits_answer(document: MarketDocument, now: datetime) -> bool:
    """Once the gate has closed, silence counts as no bid."""
    deadline = document.outbox.deadline
    return not document.answered and (deadline is None or now < deadline)


def follow_answers(session: Session, pool_day: PoolDay, books: Books, now: datetime) -> None:
    """Makes a locked live day show the bids that stand, once no answer is awaited."""
    sent = [document for channel in books.channels.values() for document in channel.sending]
    if pool_day.state == "settled" or any(awaits_answer(document, now) for document in sent):
        return
    before = pool_day.state, pool_day.run_number
    if run := standing_run(session, books):
        pool_day.state, pool_day.run_number = "bid", run.number
    elif pool_day.state == "bid" and any(_failed_for_good(document, now) for document in sent):
        pool_day.state, pool_day.run_number = "missed", None
    if (pool_day.state, pool_day.run_number) != before:
        pool_day.updated_at = now
    set_alert(
        session,
        pool_id=pool_day.pool_id,
        day=pool_day.day,
        kind="result_mismatch",
        key="runs",
        message=_mixed_runs(books, pool_day),
        now=now,
    )


def _failed_for_good(document: MarketDocument, now: datetime) -> bool:
    deadline = document.outbox.deadline
    return document.status != "accepted" and deadline is not None and now >= deadline


def _mixed_runs(books: Books, pool_day: PoolDay) -> str | None:
    runs: dict[datetime, set[UUID | None]] = defaultdict(set)
    for sent in books.standing:
        runs[sent.bid.start].add(sent.run_id)
    if len(set().union(*runs.values())) < 2:
        return None
    shared = sorted(start for start, of_hour in runs.items() if len(of_hour) > 1)
    risk = f" The same MW may be offered twice in {describe_spans(shared)}." if shared else ""
    return (
        f"Only part of the last bid for {pool_day.day} was accepted, so earlier bids stand beside it. "
        f"Duties and settlement cover all of them.{risk}"
    )
