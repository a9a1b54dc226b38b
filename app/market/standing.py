"""Which run stands, and the day's state that follows from the market's answers."""

from collections.abc import Collection
from datetime import datetime

from sqlalchemy.orm import Session

from app.alerts.service import set_alert
from app.bidding.models import BidRun
from app.bidding.runs import PlannedRun, load_plan
from app.market.books import Book
from app.market.models import MarketDocument
from app.registry.day_models import PoolDay


def standing_plan(session: Session, books: Collection[Book]) -> PlannedRun | None:
    """The run whose bids stand, if any do.

    If only one product of a new bid was answered, two runs stand in part. The one that covers more is taken.
    """
    documents = [book.standing_document for book in books if book.standing_bids]
    run_ids = {document.run_id for document in documents if document}
    plans = [load_plan(session, session.get_one(BidRun, run_id)) for run_id in run_ids]
    return min(plans, key=lambda plan: (*_beyond_plan_mw(plan, books), -plan.run.number), default=None)


def awaits_answer(document: MarketDocument, now: datetime) -> bool:
    """Once the gate has closed, silence counts as no bid."""
    deadline = document.outbox.deadline
    return not document.answered and (deadline is None or now < deadline)


def follow_answers(session: Session, pool_day: PoolDay, books: Collection[Book], now: datetime) -> None:
    """Makes a locked live day show the bids that stand, once no answer is awaited."""
    if pool_day.state == "settled" or any(awaits_answer(book.latest, now) for book in books):
        return
    before = pool_day.state, pool_day.run_number
    plan = standing_plan(session, books)
    if plan:
        pool_day.state, pool_day.run_number = "bid", plan.run.number
    elif pool_day.state == "bid" and any(_failed_for_good(book.latest, now) for book in books):
        pool_day.state, pool_day.run_number = "missed", None
    if (pool_day.state, pool_day.run_number) != before:
        pool_day.updated_at = now
    if plan and len(books) > 1:
        unplanned_mw = _beyond_plan_mw(plan, books)[0]
        message = (
            f"Bids of two runs stand for {pool_day.day}. The day is settled on run {plan.run.number}, which "
            f"leaves out {unplanned_mw:g} MW, summed over hours, that the other run offered."
        )
        set_alert(
            session,
            pool_id=pool_day.pool_id,
            day=pool_day.day,
            kind="result_mismatch",
            key="runs",
            message=message if unplanned_mw else None,
            now=now,
        )


def _failed_for_good(document: MarketDocument, now: datetime) -> bool:
    deadline = document.outbox.deadline
    return document.status != "accepted" and deadline is not None and now >= deadline


def _beyond_plan_mw(plan: PlannedRun, books: Collection[Book]) -> tuple[float, float]:
    """What stands where the plan has nothing, and what stands above the plan, each summed over hours."""
    pairs = [
        (float(book.offered_mw.get(hour.start, 0)), hour.quantities_mw.get(book.product, 0.0))
        for book in books
        for hour in plan.hours
    ]
    return (
        sum(offered for offered, planned in pairs if not planned),
        round(sum(max(offered - planned, 0) for offered, planned in pairs), 4),
    )
