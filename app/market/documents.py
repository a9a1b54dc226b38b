"""Staff's view of market documents and standing bids, and the manual way in."""

from datetime import date, datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.bidding.days import lock_day
from app.engine.products import PRODUCTS
from app.fingrid.gateway import Arrival
from app.fingrid.offers import by_start
from app.market import inbox
from app.market.answers import apply_answer, find_objection
from app.market.books import load_books
from app.market.exchange import flush
from app.market.models import UNSENT, MarketDocument, OutboxEntry
from app.market.schemas import (
    AnswerByHand,
    BidPartOut,
    Direction,
    DocumentKind,
    DocumentOut,
    DocumentStatus,
    StandingHourOut,
    UploadOut,
)
from app.market.watch import report_faulty_results
from app.platform.errors import Conflict, Invalid, NotFound
from app.platform.paging import Page, PageRequest, paginate
from app.registry import audit
from app.registry.access import Caller
from app.registry.pools import get_pool


def list_documents(
    session: Session,
    caller: Caller,
    page: PageRequest,
    *,
    pool_id: UUID | None = None,
    day: date | None = None,
    direction: Direction | None = None,
    kind: DocumentKind | None = None,
    status: DocumentStatus | None = None,
) -> Page[DocumentOut]:
    caller.require_staff()
    wanted = {"pool_id": pool_id, "day": day, "direction": direction, "kind": kind}
    query = select(MarketDocument).filter_by(**{name: value for name, value in wanted.items() if value})
    if status == "set_aside":
        query = query.where(MarketDocument.set_aside_reason.is_not(None))
    elif status == "applied":
        query = query.where(MarketDocument.direction == "in", MarketDocument.set_aside_reason.is_(None))
    elif status is not None:
        query = query.join(OutboxEntry).where(
            OutboxEntry.state.in_(UNSENT if status == "queued" else [status])
        )
    return paginate(
        session, query, [MarketDocument.serial], page, DocumentOut.model_validate, descending=True
    )


def get_document(session: Session, caller: Caller, document_id: UUID) -> MarketDocument:
    caller.require_staff()
    document = session.get(MarketDocument, document_id)
    if document is None:
        raise NotFound("There is no such document.")
    return document


def get_bid_document(
    session: Session, caller: Caller, pool_id: UUID, day: date, product: str, part: int = 1
) -> MarketDocument:
    """The last one that was submitted. Parts count from 1."""
    caller.require_staff()
    channels = load_books(session, get_pool(session, caller, pool_id).id, day).channels
    if product not in PRODUCTS:
        raise NotFound(f"There is no such product. The products are {', '.join(PRODUCTS)}.")
    if product not in channels:
        raise NotFound(f"No {PRODUCTS[product].label} bid document has been submitted for {day}.")
    if part > len(sending := channels[product].sending):
        raise NotFound(f"There is no part {part}: the last is {len(sending)}.")
    return sending[part - 1]


def list_standing_bids(session: Session, caller: Caller, pool_id: UUID, day: date) -> Page[StandingHourOut]:
    caller.require_staff()
    hours = [
        StandingHourOut(
            start=start,
            product=auction.product,
            offered_mw=float(auction.offered_mw[start]),
            accepted_mw=float(auction.accepted_mw[start]) if start in auction.accepted_mw else None,
            bids=[
                BidPartOut(
                    mrid=bid.mrid,
                    quantity_mw=float(bid.quantity_mw),
                    offer_price_eur_per_mw=float(bid.price_eur_per_mw),
                    group=bid.group,
                    pair_id=bid.pair_id,
                    accepted_mw=auction.taken_mw.get(bid.mrid),
                )
                for bid in bids
            ],
        )
        for auction in load_books(session, get_pool(session, caller, pool_id).id, day).auctions.values()
        for start, bids in by_start(auction.bids).items()
    ]
    return Page(items=sorted(hours, key=lambda hour: hour.start))


def upload_document(
    session: Session,
    caller: Caller,
    pool_id: UUID,
    content: bytes,
    now: datetime,
    file_name: str = "upload.xml",
) -> UploadOut:
    """A document that cannot be applied is no error: it is kept, and the reply gives the reason."""
    caller.require("aggregator")
    pool = get_pool(session, caller, pool_id)
    if not content.strip():
        raise Invalid("The body is empty. Send the XML document itself.")
    document = inbox.receive(session, Arrival(file_name, content), "manual", now, pool.id)
    audit.record(session, caller, "document.upload", document.id, now, status=document.status)
    if document.day:
        flush(session, pool, document.day, now)
    reply = UploadOut.model_validate(document)
    if document.day and document.kind == "result" and document.status == "applied":
        reply.warnings = report_faulty_results(session, pool.id, document.day, now)
    return reply


def answer_by_hand(
    session: Session, caller: Caller, document_id: UUID, body: AnswerByHand, now: datetime
) -> DocumentOut:
    """For an answer that staff have seen in Fingrid's web interface, but that came in no document."""
    caller.require("aggregator")
    document = get_document(session, caller, document_id)
    if document.kind != "bid" or document.pool_id is None or document.day is None:
        raise Conflict("Only a bid document takes an answer.")
    pool = get_pool(session, caller, document.pool_id)
    pool_day = lock_day(session, pool.id, document.day, now)
    session.refresh(document.outbox)
    if objection := find_objection(document, body.accepted):
        raise Conflict(objection)
    apply_answer(session, pool, pool_day, document, accepted=body.accepted, reason=body.note, now=now)
    audit.record(session, caller, "document.answer", document.id, now, **body.model_dump())
    if body.accepted:
        inbox.retry_results(session, document, now)
    flush(session, pool, pool_day.day, now)
    return DocumentOut.model_validate(document)
