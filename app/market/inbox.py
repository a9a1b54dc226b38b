"""Takes in a document from the market. Each is kept, and is applied or set aside with a reason."""

import hashlib
from dataclasses import replace
from datetime import date, datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.alerts.service import raise_alert, resolve_alerts
from app.bidding.days import lock_day
from app.bidding.models import PriceSource
from app.bidding.prices import store_prices
from app.fingrid import calendar
from app.fingrid.acknowledgement import Acknowledgement
from app.fingrid.codes import CODES, FALLBACK_PRODUCT, PAIRED_PRODUCT
from app.fingrid.eic import SIMULATED_EIC
from app.fingrid.errors import DocumentError, ForeignDocument
from app.fingrid.gateway import Arrival
from app.fingrid.markup import canonical_id, to_minute
from app.fingrid.messages import looks_like_a_message, read_message
from app.fingrid.results import Result, find_mismatch
from app.market.answers import apply_answer, find_objection
from app.market.auctions import Auction
from app.market.books import Books, load_books
from app.market.models import MarketDocument
from app.market.outbox import queue_acknowledgement, route_after
from app.market.watch import report_faulty_results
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


def is_ours(session: Session, arrival: Arrival) -> bool:
    """Other programs may share the folder. A message that cannot be read may be ours, and must be seen."""
    try:
        message = read_message(arrival.content)
    except ForeignDocument:
        return False
    except DocumentError:
        return looks_like_a_message(arrival.content)
    if isinstance(message, Result):
        return _bidder(session, None, message) is not None
    return _answered_bid(session, None, message) is not None


def retry_results(session: Session, bid_document: MarketDocument, now: datetime) -> None:
    """A result that came before its bids were known to stand may fit now."""
    same_day = select(MarketDocument).filter_by(
        pool_id=bid_document.pool_id, day=bid_document.day, kind="result"
    )
    since = same_day.where(MarketDocument.serial > bid_document.serial).order_by(MarketDocument.serial)
    latest_copies = {one.sha256: one for one in session.scalars(since) if one.set_aside_reason != _DUPLICATE}
    for earlier in latest_copies.values():
        if earlier.set_aside_reason and bid_document.product in _carriers(earlier.product or ""):
            receive(
                session, Arrival(earlier.file_name, earlier.content), earlier.gateway, now, earlier.pool_id
            )


def _take_acknowledgement(
    session: Session, document: MarketDocument, answer: Acknowledgement, now: datetime
) -> None:
    document.kind = "acknowledgement"
    bid = _answered_bid(session, document.pool_id, answer)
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


def _answered_bid(session: Session, pool_id: UUID | None, answer: Acknowledgement) -> MarketDocument | None:
    query = select(MarketDocument).filter_by(kind="bid", mrid=canonical_id(answer.received.mrid))
    return session.scalar(query.filter_by(pool_id=pool_id) if pool_id else query)


def _take_result(session: Session, document: MarketDocument, result: Result, now: datetime) -> None:
    document.kind, document.day, document.product = "result", result.day, result.product
    pool = _bidder(session, document.pool_id, result)
    if pool is None:
        _keep(session, document, f"{result.receiver_eic} has sent no bid of that product for {result.day}.")
        return
    document.pool_id = pool.id
    lock_day(session, pool.id, result.day, now)
    books = load_books(session, pool.id, result.day)
    ours = [(one, books.auctions[name]) for name, one in result.by_product.items() if name in books.auctions]
    document.product = ours[0][0].product
    if all(one in auction.results for one, auction in ours):
        _keep(session, document, _DUPLICATE)
        return
    objection = next(filter(None, (_objection(pool, one, auction, now) for one, auction in ours)), None)
    _keep(session, document, objection)
    assert books.latest is not None
    queue_acknowledgement(session, route_after(pool, result.day, books.latest), result, document, now)
    if not objection:
        for one, auction in ours:
            _store_prices(session, pool, one, auction, books, now)
            _report_other_quantities(session, pool, document, one, auction, now)
        report_faulty_results(session, pool.id, result.day, now)


def _objection(pool: Pool, result: Result, auction: Auction, now: datetime) -> str | None:
    identity = canonical_id(result.mrid), result.revision
    if any((canonical_id(known.mrid), known.revision) == identity for known in auction.results):
        return "Another document with the same identification and version has been applied."
    if pool.mode == "live" and now < calendar.gate(result.day, [result.product]):
        return "The gate is still open, so the market cannot have cleared."
    return find_mismatch(result, auction.bids)


def _carriers(product: str) -> list[str]:
    """The products whose documents may hold the bids that a result for this one answers."""
    same_auction = [name for name, codes in CODES.items() if codes.auction == CODES[product].auction]
    return same_auction + [PAIRED_PRODUCT] * (FALLBACK_PRODUCT in same_auction)


def _bidder(session: Session, pool_id: UUID | None, result: Result) -> Pool | None:
    bids = select(Pool).join(MarketDocument).filter_by(kind="bid", day=result.day)
    to_receiver = MarketDocument.provider_eic == result.receiver_eic
    if pool_id is None:
        bids = bids.where(to_receiver, MarketDocument.gateway != "simulated")
    else:  # a pool without an EIC may try out results that were addressed to anyone
        bids = bids.where(Pool.id == pool_id, to_receiver | (MarketDocument.provider_eic == SIMULATED_EIC))
    for pool in session.scalars(bids.order_by(MarketDocument.serial.desc())).unique().all():
        if result.by_product.keys() & load_books(session, pool.id, result.day).auctions.keys():
            return pool
    return None


def _store_prices(
    session: Session, pool: Pool, result: Result, before: Auction, books: Books, now: datetime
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
    # Fingrid answers no simulated bid, so a result for one is made up, whoever brought it.
    source: PriceSource = "simulated" if books.simulated else "result"
    store_prices(session, pool.id, result.product, prices, source=source, now=now)


def _report_other_quantities(
    session: Session, pool: Pool, document: MarketDocument, result: Result, before: Auction, now: datetime
) -> None:
    taken_mw = replace(before, results=[result]).accepted_mw
    changed = [start for start, power in taken_mw.items() if before.accepted_mw.get(start, power) != power]
    if before.results and changed:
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
