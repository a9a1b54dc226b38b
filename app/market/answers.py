"""Applies the market's answer to a bid document."""

from datetime import datetime

from sqlalchemy.orm import Session

from app.alerts.service import raise_alert, resolve_alerts
from app.bidding.models import BidRun
from app.bidding.runs import PlannedRun, load_plan
from app.fingrid.offers import hourly_mw
from app.market.books import Books, Channel, load_books
from app.market.models import MarketDocument
from app.market.outbox import queue_bids, route_after
from app.market.standing import follow_answers
from app.market.wanted_bids import wanted_bids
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
    channel = books.channels[document.product or ""]
    if document in channel.sending:
        day, key = pool_day.day, channel.product
        if all(one.answered for one in channel.sending):
            resolve_alerts(
                session, pool_id=pool.id, day=day, kind="document_unacknowledged", key=key, now=now
            )
        if not accepted or channel.latest.status != "rejected":
            resolve_alerts(session, pool_id=pool.id, day=day, kind="document_rejected", key=key, now=now)
        if not accepted:
            _handle_rejection(session, pool, pool_day, books, channel, now)
            books = load_books(session, pool.id, pool_day.day)
    if pool.mode == "live":
        follow_answers(session, pool_day, books, now)


def _handle_rejection(
    session: Session, pool: Pool, pool_day: PoolDay, books: Books, rejected: Channel, now: datetime
) -> None:
    what = "bid" if rejected.latest.run_id else "withdrawal"
    outcome = "The earlier bids still stand." if rejected.standing else f"No {rejected.label} bid stands."
    if _put_back(session, pool, pool_day, books, rejected, now):
        outcome += " The other bids are being put back to match them."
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


def _put_back(
    session: Session, pool: Pool, pool_day: PoolDay, books: Books, rejected: Channel, now: datetime
) -> bool:
    """Bids of an old plan beside those of a new one could sell the same MW twice."""
    failed, deadline = rejected.latest, rejected.latest.outbox.deadline
    if failed.run_id is None or (deadline and now >= deadline):
        return False
    new = load_plan(session, session.get_one(BidRun, failed.run_id))
    runs = [session.get_one(BidRun, run_id) for run_id in {sent.run_id for sent in rejected.standing}]
    others = [run for run in runs if run.id != failed.run_id]
    earlier = max(others, key=lambda run: run.number, default=None)
    if earlier is None or earlier.number > new.run.number:
        return False  # nothing else stands, or this was itself a putting back
    old, route = load_plan(session, earlier), route_after(pool, pool_day.day, failed)
    if _offers_no_more(new, old):
        return False  # after an outage, say: every MW that was taken back is one less at risk
    products = [
        product
        for product, channel in books.channels.items()
        if any(one.run_id == failed.run_id and one.status != "rejected" for one in channel.sending)
    ]
    return queue_bids(session, route, books, products, old, deadline, now)


def _offers_no_more(new: PlannedRun, old: PlannedRun) -> bool:
    before_mw = {product: hourly_mw(bids) for product, bids in wanted_bids(old).items()}
    return all(
        power_mw <= before_mw.get(product, {}).get(start, 0)
        for product, bids in wanted_bids(new).items()
        for start, power_mw in hourly_mw(bids).items()
    )
