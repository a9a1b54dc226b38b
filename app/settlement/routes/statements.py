"""Routes for statements and months."""

from datetime import date
from typing import Annotated, Any, Literal
from uuid import UUID

from fastapi import Depends, Path, Query, Response

from app.platform.paging import Page, Paging
from app.platform.web import Db, Now, make_router
from app.registry.auth import Who
from app.settlement import closing, payouts, statements
from app.settlement.schemas.statements import MonthOut, OpenItems, PayoutOut, StatementOut, StatementSummary
from app.settlement.statement_files import payout_file, statement_file
from app.settlement.table_files import MEDIA_TYPES, FileFormat, TableFile

router = make_router("Statements")


async def _first_day(
    month: Annotated[
        str,
        Path(pattern=r"^20[0-9]{2}-(0[1-9]|1[0-2])$", description="Of delivery days.", examples=["2025-04"]),
    ],
) -> date:
    return date.fromisoformat(f"{month}-01")


MonthInPath = Annotated[date, Depends(_first_day)]
_Format = Annotated[Literal["json", FileFormat], Query(alias="format")]
_FILES: dict[int | str, dict[str, Any]] = {200: {"content": {kind: {} for kind in MEDIA_TYPES.values()}}}


def as_download(file: TableFile) -> Response:
    return Response(file.content, headers=file.headers, media_type=file.media_type)


@router.get("/pools/{pool_id}/months")
def list_months(pool_id: UUID, session: Db, caller: Who, page: Paging) -> Page[MonthOut]:
    """The months that have entries, newest first. An owner gets the sums of its own."""
    return statements.list_months(session, caller, pool_id, page)


@router.get("/pools/{pool_id}/months/{month}/open-items")
def list_open_items(pool_id: UUID, month: MonthInPath, session: Db, caller: Who) -> OpenItems:
    """Staff only. The unsettled days and open disputes that closing the month would leave to a later one."""
    return closing.list_open_items(session, caller, pool_id, month)


@router.post("/pools/{pool_id}/months/{month}/close")
def close_month(
    pool_id: UUID,
    month: MonthInPath,
    session: Db,
    caller: Who,
    now: Now,
    only_if_complete: Annotated[bool, Query(description="Refuse if the month has open items.")] = False,
) -> MonthOut:
    """Aggregator only. Freezes the statements for good; later corrections go into the next open month."""
    return closing.close_month(session, caller, pool_id, month, now, only_if_complete)


@router.get("/pools/{pool_id}/months/{month}/payout", response_model=PayoutOut, responses=_FILES)
def get_payout(
    pool_id: UUID, month: MonthInPath, session: Db, caller: Who, file_format: _Format = "json"
) -> PayoutOut | Response:
    """Aggregator only. What to pay each owner for a closed month, and to which account."""
    payout = payouts.get_payout(session, caller, pool_id, month)
    return payout if file_format == "json" else as_download(payout_file(payout, file_format))


@router.get("/pools/{pool_id}/months/{month}/statements")
def list_statements(
    pool_id: UUID, month: MonthInPath, session: Db, caller: Who, page: Paging
) -> Page[StatementSummary]:
    """The sums of each owner's statement. An owner gets only its own."""
    return statements.list_statements(session, caller, pool_id, month, page)


@router.get(
    "/pools/{pool_id}/months/{month}/statements/{owner_id}",
    response_model=StatementOut,
    responses=_FILES,
)
def get_statement(
    pool_id: UUID,
    month: MonthInPath,
    owner_id: UUID,
    session: Db,
    caller: Who,
    file_format: _Format = "json",
) -> StatementOut | Response:
    """For that owner and staff."""
    statement = statements.get_statement(session, caller, pool_id, month, owner_id)
    return statement if file_format == "json" else as_download(statement_file(statement, file_format))
