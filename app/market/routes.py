"""Routes for market documents, standing bids and withdrawal."""

from typing import Annotated, Any
from urllib.parse import quote
from uuid import UUID

from fastapi import Depends, Path, Query, Response

from app.files.upload import read_file_body
from app.market import documents, submission
from app.market.models import MarketDocument
from app.market.schemas import (
    AnswerByHand,
    Direction,
    DocumentKind,
    DocumentOut,
    DocumentStatus,
    StandingHourOut,
    UploadOut,
    WithdrawalOut,
)
from app.platform.paging import Page, Paging
from app.platform.schemas import Day
from app.platform.web import DayInPath, Db, Now, make_router
from app.registry.auth import Who

router = make_router("Market")

_XML = {"application/xml": {"schema": {"type": "string", "format": "binary"}}}
_XML_REPLY: dict[int | str, dict[str, Any]] = {
    200: {"description": "The document, byte for byte.", "content": _XML}
}


def download(document: MarketDocument) -> Response:
    """Always as an attachment, since whatever arrives is kept, and a browser must not run it."""
    headers = {
        "Content-Disposition": f"attachment; filename*=UTF-8''{quote(document.file_name, safe='')}",
        "X-Content-Type-Options": "nosniff",
    }
    return Response(document.content, media_type="application/xml", headers=headers)


@router.get(
    "/pools/{pool_id}/days/{day}/bid-documents/{product}", response_class=Response, responses=_XML_REPLY
)
def get_bid_document(
    pool_id: UUID,
    day: DayInPath,
    product: Annotated[str, Path(description="`ffr`, `fcr_d_up` or `fcr_d_down`.", examples=["ffr"])],
    session: Db,
    caller: Who,
    part: Annotated[
        int, Query(ge=1, description="More than 2,000 bids are split over several documents.")
    ] = 1,
) -> Response:
    """Staff only. The XML that was submitted last. That of FFR holds both parts of combination bids."""
    return download(documents.get_bid_document(session, caller, pool_id, day, product, part))


@router.get("/pools/{pool_id}/days/{day}/standing-bids")
def list_standing_bids(pool_id: UUID, day: DayInPath, session: Db, caller: Who) -> Page[StandingHourOut]:
    """Staff only. The bids that the market has acknowledged, by hour and product, and what it accepted."""
    return documents.list_standing_bids(session, caller, pool_id, day)


@router.post("/pools/{pool_id}/days/{day}/withdraw")
def withdraw_day(pool_id: UUID, day: DayInPath, session: Db, caller: Who, now: Now) -> WithdrawalOut:
    """Aggregator only, before the gate. Cancels the day's bids, and keeps the scheduler from bidding it."""
    return submission.withdraw(session, caller, pool_id, day, now)


@router.post(
    "/pools/{pool_id}/market-documents",
    status_code=201,
    openapi_extra={"requestBody": {"required": True, "content": _XML}},
)
def upload_market_document(
    pool_id: UUID, session: Db, caller: Who, now: Now, content: Annotated[bytes, Depends(read_file_body)]
) -> UploadOut:
    """Aggregator only. An acknowledgement or a result. It is always kept: `status` says if it was applied."""
    return documents.upload_document(session, caller, pool_id, content, now)


@router.get("/market-documents")
def list_market_documents(
    session: Db,
    caller: Who,
    page: Paging,
    pool_id: UUID | None = None,
    day: Day | None = None,
    direction: Direction | None = None,
    kind: DocumentKind | None = None,
    status: DocumentStatus | None = None,
) -> Page[DocumentOut]:
    """Staff only. Newest first."""
    return documents.list_documents(
        session, caller, page, pool_id=pool_id, day=day, direction=direction, kind=kind, status=status
    )


@router.get("/market-documents/{document_id}")
def get_market_document(document_id: UUID, session: Db, caller: Who) -> DocumentOut:
    """Staff only."""
    return DocumentOut.model_validate(documents.get_document(session, caller, document_id))


@router.get("/market-documents/{document_id}/content", response_class=Response, responses=_XML_REPLY)
def download_market_document(document_id: UUID, session: Db, caller: Who) -> Response:
    """Staff only."""
    return download(documents.get_document(session, caller, document_id))


@router.post("/market-documents/{document_id}/answer")
def answer_market_document(
    document_id: UUID, body: AnswerByHand, session: Db, caller: Who, now: Now
) -> DocumentOut:
    """Aggregator only. Records Fingrid's answer to a bid document where no acknowledgement came."""
    return documents.answer_by_hand(session, caller, document_id, body, now)
