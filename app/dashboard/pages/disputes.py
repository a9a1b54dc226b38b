"""An owner raises a dispute, and the aggregator answers it."""

from functools import partial
from uuid import UUID

from fastapi import APIRouter, Response

from app.dashboard.forms import Form
from app.dashboard.listing import fetched
from app.dashboard.pages.days import show_day
from app.dashboard.visit import SignedIn, Submitted, Visit
from app.platform.web import DayInPath
from app.settlement import disputes
from app.settlement.schemas.disputes import DisputeAnswer, DisputeCreate, DisputeStatus

router = APIRouter()


@router.get("/pools/{pool_id}/disputes")
def disputes_page(visit: SignedIn, pool_id: UUID) -> Response:
    return _show(visit, pool_id, {})


@router.post("/pools/{pool_id}/days/{day}/disputes")
def raise_dispute(visit: SignedIn, form: Submitted, pool_id: UUID, day: DayInPath) -> Response:
    visit.caller.require("owner")
    with form.attempt(visit.session):
        disputes.open_dispute(visit.session, visit.caller, pool_id, day, form.parse(DisputeCreate), visit.now)
        return visit.done("Your dispute is sent. The answer will appear here.")
    return show_day(visit, pool_id, day, {"dispute": form})


@router.post("/disputes/{dispute_id}/answer")
def answer_dispute(visit: SignedIn, form: Submitted, dispute_id: UUID) -> Response:
    visit.caller.require("aggregator")
    dispute = disputes.get_dispute(visit.session, visit.caller, dispute_id)
    with form.attempt(visit.session):
        disputes.answer_dispute(visit.session, visit.caller, dispute.id, form.parse(DisputeAnswer), visit.now)
        return visit.done("Your answer is sent.")
    return _show(visit, dispute.pool_id, {str(dispute.id): form})


def _show(visit: Visit, pool_id: UUID, forms: dict[str, Form]) -> Response:
    status: DisputeStatus | None = "open" if visit.request.query_params.get("status") == "open" else None
    found = partial(
        disputes.list_disputes, visit.session, visit.caller, pool_id=visit.pool(pool_id).id, status=status
    )
    return visit.show("disputes", forms, disputes=fetched(visit, found), status=status)
