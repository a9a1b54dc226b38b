"""Routes for statements and months."""

from datetime import date
from typing import Annotated, Literal
from uuid import UUID

from fastapi import Depends, Path, Query, Response

from app.platform.paging import Page, Paging
from app.platform.web import Db, Now, make_router
from app.registry.auth import Who
from app.settlement import statements
from app.settlement.schemas.statements import MonthOut, StatementOut, StatementSummary
from app.settlement.statement_files import MEDIA_TYPES, FileFormat, statement_file

router = make_router("Statements")


async def _first_day(
    month: Annotated[
        str,
        Path(pattern=r"^20[0-9]{2}-(0[1-9]|1[0-2])$", description="Of delivery days.", examples=["2025-04"]),
    ],
) -> date:
    return date.fromisoformat(f"{month}-01")


MonthInPath = Annotated[date, Depends(_first_day)]


@router.get("/pools/{pool_id}/months")
def list_months(pool_id: UUID, session: Db, caller: Who, page: Paging) -> Page[MonthOut]:
    """The months that have entries, newest first. An owner gets the sums of its own."""
    return statements.list_months(session, caller, pool_id, page)


@router.post("/pools/{pool_id}/months/{month}/close")
def close_month(pool_id: UUID, month: MonthInPath, session: Db, caller: Who, now: Now) -> MonthOut:
    """Aggregator only. Freezes the statements for good; later corrections go into the next open month."""
    return statements.close_month(session, caller, pool_id, month, now)


@router.get("/pools/{pool_id}/months/{month}/statements")
def list_statements(
    pool_id: UUID, month: MonthInPath, session: Db, caller: Who, page: Paging
) -> Page[StatementSummary]:
    """The sums of each owner's statement. An owner gets only its own."""
    return statements.list_statements(session, caller, pool_id, month, page)


@router.get(
    "/pools/{pool_id}/months/{month}/statements/{owner_id}",
    response_model=StatementOut,
    responses={200: {"content": {media_type: {} for media_type in MEDIA_TYPES.values()}}},
)
def get_statement(
    pool_id: UUID,
    month: MonthInPath,
    owner_id: UUID,
    session: Db,
    caller: Who,
    file_format: Annotated[Literal["json", FileFormat], Query(alias="format")] = "json",
) -> StatementOut | Response:
    """For that owner and staff."""
    statement = statements.get_statement(session, caller, pool_id, month, owner_id)
    if file_format == "json":
        return statement
    file = statement_file(statement, file_format)
    return Response(file.content, headers=file.headers, media_type=file.media_type)
