"""A period's earnings, and the paper's criteria on it."""

from uuid import UUID

from fastapi import APIRouter, Response
from pydantic import Field

from app.dashboard.earnings import earnings_of, recent, simulated_apart
from app.dashboard.forms import Form
from app.dashboard.listing import by_name, sliced
from app.dashboard.visit import SignedIn
from app.platform.schemas import Body, Day
from app.settlement.fairness import measure_pool
from app.settlement.totals import Selection

router = APIRouter()

QUICK_DER_DAYS = 3000  # beyond this, the criteria take seconds, and wait for a click


class _Period(Body):
    first_day: Day = Field(alias="from")
    last_day: Day = Field(alias="to")


@router.get("/pools/{pool_id}/earnings")
def period_page(visit: SignedIn, pool_id: UUID) -> Response:
    pool, query = visit.pool(pool_id), visit.request.query_params
    usual = recent(visit, Selection(pool.id))
    form = Form({"from": query.get("from", str(usual.first_day)), "to": query.get("to", str(usual.last_day))})
    earnings = apart = criteria = None
    with form.attempt(visit.session):
        period = _Period.model_validate(form.given())
        selection = Selection(pool.id, first_day=period.first_day, last_day=period.last_day)
        earnings, apart = earnings_of(visit, selection), simulated_apart(visit, selection)
        quick = earnings and len(earnings.ders) * len(earnings.days) <= QUICK_DER_DAYS
        if earnings and visit.caller.is_staff and (quick or "criteria" in query):
            criteria = measure_pool(visit.session, visit.caller, pool.id, period.first_day, period.last_day)
    return visit.show(
        "period",
        {"period": form},
        earnings=earnings,
        apart=apart,
        ders=sliced(visit, earnings.ders if earnings else [], name_of=by_name),
        criteria=criteria,
        consistency={str(der.der_id): der for der in criteria.consistency} if criteria else {},
    )
