"""Takes in a document from the market. Each is kept, and is applied or set aside with a reason."""

import hashlib
from datetime import date, datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.alerts.service import raise_alert, resolve_alerts
from app.bidding.days import lock_day
from app.bidding.prices import store_prices
from app.fingrid import calendar
from app.fingrid.acknowledgement import Acknowledgement
from app.fingrid.eic import SIMULATED_EIC
from app.fingrid.errors import DocumentError
from app.fingrid.gateway import Arrival
from app.fingrid.markup import canonical_id, to_minute
from app.fingrid.messages import read_message
from app.fingrid.results import Result, accepted_mw, find_mismatch
from app.market.answers import apply_answer, find_objection
from app.market.books import Book, load_books
from app.market.models import MarketDocument
from app.market.outbox import queue_acknowledgement, route_after
from app.registry.models import Pool
from app.registry.schemas.pools import Gateway

_DUPLICATE = "It is a duplicate of a document that has been applied."


def receive(
    session: Session, arrival: Arrival, gateway: Gateway, now: datetime, pool_id: UUID | None = None
) -> MarketDocument:
    """Without a pool, it is matched against all that went to Fingrid. The caller flushes the outbox."""
    document = MarketDocument(
        direction="in",
        kind="unknown",
        gateway=gateway,
        pool_id=pool_id,
        file_name=arrival.name.encode(errors="replace").decode(),
        sha256=hashlib.sha256(arrival.content).hexdigest(),
        content=arrival.content,
        recorded_at=now,
    )
    try:
        message = read_message(arrival.content)
    except DocumentError as error:
        _keep(session, document, str(error))
    else:
        document.mrid, document.provider_eic = canonical_id(message.mrid), message.receiver_eic
        if isinstance(message, Acknowledgement):
            _take_acknowledgement(session, document, message, now)
        else:
            _take_result(session, document, message, now)
    _report(session, document, now)
    return document


def retry_results(session: Session, bid_document: MarketDocument, now: datetime) -> None:
    """A result that came before its bids were known to stand may fit now."""
    same_book = select(MarketDocument).filter_by(
        pool_id=bid_document.pool_id, day=bid_document.day, product=bid_document.product, kind="result"
    )
    since = same_book.where(MarketDocument.serial > bid_document.serial).order_by(MarketDocument.serial)
    latest_copies = {one.sha256: one for one in session.scalars(since) if one.set_aside_reason != _DUPLICATE}
    for earlier in latest_copies.values():
        if earlier.set_aside_reason:
            receive(
                session, Arrival(earlier.file_name, earlier.content), earlier.gateway, now, earlier.pool_id
            )


def _take_acknowledgement(
    session: Session, document: MarketDocument, answer: Acknowledgement, now: datetime
) -> None:
    document.kind = "acknowledgement"
    query = select(MarketDocument).filter_by(kind="bid", mrid=canonical_id(answer.received.mrid))
    bid = session.scalar(query.filter_by(pool_id=document.pool_id) if document.pool_id else query)
    if bid is None or bid.pool_id is None or bid.day is None:
        _keep(
            session,
            document,
            f"It answers {answer.received.mrid}, which is no bid document that we know here.",
        )
        return
    pool_day = lock_day(session, bid.pool_id, bid.day, now)
    session.refresh(bid.outbox)
    document.pool_id, document.day, document.product = bid.pool_id, bid.day, bid.product
    document.answers_id = bid.id
    objection = find_objection(bid, answer.accepted)
    if objection and (bid.status == "accepted") == answer.accepted:
        objection = _DUPLICATE
    _keep(session, document, objection)
    if not objection:
        pool = session.get_one(Pool, bid.pool_id)
        reason = None if answer.accepted else answer.reason
        apply_answer(session, pool, pool_day, bid, accepted=answer.accepted, reason=reason, now=now)
        if answer.accepted:
            retry_results(session, bid, now)


def _take_result(session: Session, document: MarketDocument, result: Result, now: datetime) -> None:
    document.kind, document.day, document.product = "result", result.day, result.product
    pool = _bidder(session, document.pool_id, result)
    if pool is None:
        _keep(session, document, f"{result.receiver_eic} has sent no bid of that product for {result.day}.")
        return
    document.pool_id = pool.id
    lock_day(session, pool.id, result.day, now)
    book = load_books(session, pool.id, result.day)[result.product]
    same = [known for known in book.results if canonical_id(known.mrid) == document.mrid]
    if result in same:
        _keep(session, document, _DUPLICATE)
        return
    if any(known.revision == result.revision for known in same):
        objection: str | None = "Another document with the same identification and version has been applied."
    elif pool.mode == "live" and now < calendar.gate(result.day, [result.product]):
        objection = "The gate is still open, so the market cannot have cleared."
    else:
        objection = find_mismatch(result, book.standing_bids)
    _keep(session, document, objection)
    queue_acknowledgement(session, route_after(pool, result.day, book.latest), result, document, now)
    if not objection:
        _apply_result(session, pool, document, result, book, now)


def _bidder(session: Session, pool_id: UUID | None, result: Result) -> Pool | None:
    bids = select(Pool).join(MarketDocument).filter_by(kind="bid", day=result.day, product=result.product)
    to_receiver = MarketDocument.provider_eic == result.receiver_eic
    if pool_id is None:
        bids = bids.where(to_receiver, MarketDocument.gateway != "simulated")
    else:  # a pool without an EIC may try out results that were addressed to anyone
        bids = bids.where(Pool.id == pool_id, to_receiver | (MarketDocument.provider_eic == SIMULATED_EIC))
    return session.scalars(bids.order_by(MarketDocument.serial.desc()).limit(1)).first()


def _apply_result(
    session: Session, pool: Pool, document: MarketDocument, result: Result, before: Book, now: datetime
) -> None:
    superseded = {
        start
        for known in before.results
        if (known.created_at, known.revision) > (result.created_at, result.revision)
        for start in known.prices_eur_per_mw
    }
    prices = {
        start: float(price) for start, price in result.prices_eur_per_mw.items() if start not in superseded
    }
    simulated = document.gateway == "simulated"
    store_prices(
        session, pool.id, result.product, prices, source="simulated" if simulated else "result", now=now
    )
    taken_mw = accepted_mw([result], before.standing_bids)
    if changed := [
        start for start, power in taken_mw.items() if before.accepted_mw.get(start, power) != power
    ]:
        raise_alert(
            session,
            pool_id=pool.id,
            day=result.day,
            kind="result_mismatch",
            key=document.sha256,
            message=f"Two {before.label} results for {result.day} accept different quantities, first at "
            f"{to_minute(min(changed))}. The one that the market made later holds.",
            now=now,
        )


def _keep(session: Session, document: MarketDocument, set_aside_reason: str | None) -> None:
    document.set_aside_reason = set_aside_reason
    session.add(document)
    session.flush()


def _report(session: Session, document: MarketDocument, now: datetime) -> None:
    """Whoever uploads a document sees the reason in the reply, and a duplicate needs nobody."""
    pool_id, key = document.pool_id, document.sha256
    day: date | None = document.day if pool_id else None
    if document.gateway == "simulated" and not document.set_aside_reason:
        return
    if not document.set_aside_reason:
        resolve_alerts(session, pool_id=pool_id, day=day, kind="document_set_aside", key=key, now=now)
    elif document.gateway != "manual" and document.set_aside_reason != _DUPLICATE:
        message = f"{document.file_name} was set aside. {document.set_aside_reason}"
        raise_alert(
            session, pool_id=pool_id, day=day, kind="document_set_aside", key=key, message=message, now=now
        )
