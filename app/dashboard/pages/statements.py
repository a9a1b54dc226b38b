"""Months, their closing and payout, and each owner's statement."""

from functools import partial
from uuid import UUID

from fastapi import APIRouter, Response

from app.dashboard.formats import month_name
from app.dashboard.listing import EVERYTHING, fetched, sliced
from app.dashboard.visit import SignedIn, Submitted
from app.fingrid.calendar import day_start
from app.platform.errors import Conflict, NotFound
from app.settlement import closing, payouts, statements
from app.settlement.ledger import next_month
from app.settlement.routes.statements import MonthInPath, as_download
from app.settlement.schemas.statements import OpenItems
from app.settlement.statement_files import payment_note, payout_file, statement_file
from app.settlement.table_files import FileFormat

router = APIRouter()

_MONTHS = "/pools/{pool_id}/statements"
_LINES_SHOWN = 2000  # on one page, so that it prints whole


@router.get(_MONTHS)
def months_page(visit: SignedIn, pool_id: UUID) -> Response:
    months = partial(statements.list_months, visit.session, visit.caller, visit.pool(pool_id).id)
    return visit.show("months", months=fetched(visit, months))


@router.get(f"{_MONTHS}/{{month}}")
def month_page(visit: SignedIn, pool_id: UUID, month: MonthInPath) -> Response:
    asked = (visit.session, visit.caller, visit.pool(pool_id).id, month)
    owners = statements.list_statements(*asked, EVERYTHING).items
    if not owners:
        raise NotFound("Nothing is booked in this month.")
    sums = statements.get_month(*asked)
    items = closing.list_open_items(*asked) if visit.caller.is_staff and not sums.closed_at else None
    return visit.show(
        "month",
        month=sums,
        ended=visit.now >= day_start(next_month(month)),
        open_items=items,
        listed=items and _listed(items),
        owners=sliced(visit, owners, name_of=lambda owner: owner.owner_name),
    )


@router.post(f"{_MONTHS}/{{month}}/close")
def close_month(visit: SignedIn, form: Submitted, pool_id: UUID, month: MonthInPath) -> Response:
    """Only with the open items that the page listed when it asked."""
    visit.caller.require("aggregator")
    asked = (visit.session, visit.caller, pool_id, month)
    with visit.button(f"{month_name(f'{month:%Y-%m}')} is closed.") as response:
        if set(_listed(closing.list_open_items(*asked)).split()) - set(form.values.get("listed", "").split()):
            raise Conflict(
                "More is open than the page showed. Look at the list again before you close the month."
            )
        closing.close_month(*asked, visit.now)
    return response


@router.get("/pools/{pool_id}/payouts/{month}")
def payout_page(
    visit: SignedIn, pool_id: UUID, month: MonthInPath, download: FileFormat | None = None
) -> Response:
    visit.caller.require("aggregator")
    asked = (visit.session, visit.caller, visit.pool(pool_id).id, month)
    if not download and not statements.get_month(*asked).closed_at:
        return visit.show("payout", month=f"{month:%Y-%m}", payout=None)
    payout = payouts.get_payout(*asked)
    if download:
        return as_download(payout_file(payout, download))
    # Those that need a look come first.
    payments = sorted(payout.payments, key=lambda payment: not payment_note(payment))
    return visit.show(
        "payout",
        month=payout.month,
        payout=payout,
        payments=sliced(visit, payments, name_of=lambda payment: payment.owner_name),
        note_on=payment_note,
    )


@router.get(f"{_MONTHS}/{{month}}/{{owner_id}}")
def statement_page(
    visit: SignedIn, pool_id: UUID, month: MonthInPath, owner_id: UUID, download: FileFormat | None = None
) -> Response:
    statement = statements.get_statement(visit.session, visit.caller, visit.pool(pool_id).id, month, owner_id)
    if download:
        return as_download(statement_file(statement, download))
    return visit.show("statement", statement=statement, lines_shown=_LINES_SHOWN)


def _listed(items: OpenItems) -> str:
    return " ".join(map(str, [*items.unsettled_days, *(dispute.id for dispute in items.open_disputes)]))
