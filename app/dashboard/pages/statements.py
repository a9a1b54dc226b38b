"""Months, and each owner's statement."""

from functools import partial
from uuid import UUID

from fastapi import APIRouter, Response

from app.dashboard.formats import month_name
from app.dashboard.listing import EVERYTHING, fetched, sliced
from app.dashboard.visit import SignedIn
from app.fingrid.calendar import day_start
from app.platform.errors import NotFound
from app.settlement import statements
from app.settlement.ledger import next_month
from app.settlement.routes.statements import MonthInPath
from app.settlement.statement_files import FileFormat, statement_file

router = APIRouter()

_MONTHS = "/pools/{pool_id}/statements"


@router.get(_MONTHS)
def months_page(visit: SignedIn, pool_id: UUID) -> Response:
    months = partial(statements.list_months, visit.session, visit.caller, visit.pool(pool_id).id)
    return visit.show("months", months=fetched(visit, months))


@router.get(f"{_MONTHS}/{{month}}")
def month_page(visit: SignedIn, pool_id: UUID, month: MonthInPath) -> Response:
    asked = (visit.session, visit.caller, visit.pool(pool_id).id)
    found = [row for row in statements.list_months(*asked, EVERYTHING).items if row.month == f"{month:%Y-%m}"]
    if not found:
        raise NotFound("Nothing is booked in this month.")
    owners = statements.list_statements(*asked, month, EVERYTHING).items
    return visit.show(
        "month",
        month=found[0],
        ended=visit.now >= day_start(next_month(month)),
        owners=sliced(visit, owners, name_of=lambda owner: owner.owner_name),
    )


@router.post(f"{_MONTHS}/{{month}}/close")
def close_month(visit: SignedIn, pool_id: UUID, month: MonthInPath) -> Response:
    with visit.button(f"{month_name(f'{month:%Y-%m}')} is closed.") as response:
        statements.close_month(visit.session, visit.caller, pool_id, month, visit.now)
    return response


@router.get(f"{_MONTHS}/{{month}}/{{owner_id}}")
def statement_page(
    visit: SignedIn, pool_id: UUID, month: MonthInPath, owner_id: UUID, download: FileFormat | None = None
) -> Response:
    statement = statements.get_statement(visit.session, visit.caller, visit.pool(pool_id).id, month, owner_id)
    if download:
        file = statement_file(statement, download)
        return Response(file.content, headers=file.headers, media_type=file.media_type)
    return visit.show(
        "statement", statement=statement, lines=sliced(visit, statement.lines, name_of=lambda line: line.name)
    )
