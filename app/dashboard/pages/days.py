"""The list of days, and one day."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial
from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Query, Response
from fastapi.responses import RedirectResponse

from app.bidding.bids import list_forecast_payoffs
from app.bidding.prices import day_prices
from app.bidding.runs import HourPlan, get_plan
from app.dashboard.charts.money import payoffs_by_hour
from app.dashboard.formats import sum_of
from app.dashboard.forms import Form
from app.dashboard.listing import EVERYTHING, by_name, fetched, sliced
from app.dashboard.urls import url
from app.dashboard.visit import SignedIn, Visit
from app.engine.hour import Dvpp
from app.fingrid.calendar import day_end, day_hours, day_of, day_start
from app.market.documents import list_documents
from app.platform.errors import NotFound
from app.platform.schemas import Body, Day
from app.platform.web import DayInPath
from app.settlement.disputes import list_disputes
from app.settlement.schemas.settlements import AmountsOut, SettledHourOut, SettlementOut
from app.settlement.totals import Selection, list_settled_days
from app.settlement.versions import get_settlement, list_versions
from app.workflow import day_status
from app.workflow.models import UNFINISHED

router = APIRouter()


class _Wanted(Body):
    day: Day


@dataclass(frozen=True)
class _HourRow:
    start: datetime
    plan: HourPlan
    prices_eur_per_mw: dict[str, float]
    settled: SettledHourOut | None

    @property
    def dvpps(self) -> list[Dvpp]:
        return [dvpp for offer in self.plan.offers if offer.steps for dvpp in offer.steps[-1].dvpps]


@router.get("/pools/{pool_id}/days")
def days_page(visit: SignedIn, pool_id: UUID, day: str | None = None) -> Response:
    pool, session, caller = visit.pool(pool_id), visit.session, visit.caller
    form = Form({"day": str(day_of(visit.now)) if day is None else day})
    if day is not None:
        with form.attempt(session):
            return RedirectResponse(url("pools", pool.id, "days", form.parse(_Wanted).day), 303)
    if caller.is_staff:
        days = fetched(visit, partial(day_status.list_days, session, caller, pool.id))
        return visit.show("days", {"day": form}, days=days)
    settled = fetched(visit, partial(list_settled_days, session, caller, Selection(pool.id)))
    return visit.show("days", {"day": form}, days=settled)


@router.get("/pools/{pool_id}/days/{day}")
def day_page(
    visit: SignedIn, pool_id: UUID, day: DayInPath, version: Annotated[int | None, Query(ge=1)] = None
) -> Response:
    return show_day(visit, pool_id, day, version=version)


def show_day(
    visit: Visit, pool_id: UUID, day: date, forms: dict[str, Form] | None = None, version: int | None = None
) -> Response:
    pool, session, caller = visit.pool(pool_id), visit.session, visit.caller
    versions, forecast = [], []
    with suppress(NotFound):
        versions = list_versions(session, caller, pool.id, day, EVERYTHING).items
    settlement = get_settlement(session, caller, pool.id, day, version) if versions or version else None
    if settlement is None:
        with suppress(NotFound):
            forecast = list_forecast_payoffs(session, caller, pool.id, day).items
    payoffs = sorted(settlement.payoffs, key=lambda der: -float(der.payoff_eur)) if settlement else []
    context: dict[str, object] = {
        "day": day,
        "settlement": settlement,
        "total": {name: sum_of(payoffs, name) for name in AmountsOut.model_fields},
        "versions": versions,
        "forecast": forecast,
        "payoffs": sliced(visit, payoffs, name_of=by_name),
        "chart": payoffs_by_hour(day, settlement.hours if settlement else forecast, visit.colours.of),
        "disputes": list_disputes(session, caller, EVERYTHING, pool.id, day).items,
    }
    if not caller.is_staff:
        return visit.show("owner_day", forms, **context)
    return visit.show("day", forms, **context, **_for_staff(visit, pool.id, day, settlement))


def _for_staff(visit: Visit, pool_id: UUID, day: date, settlement: SettlementOut | None) -> dict[str, object]:
    session, caller = visit.session, visit.caller
    status = day_status.get_day(session, caller, pool_id, day, visit.now)
    hours = []
    if status.bid_at:
        plans, prices = get_plan(session, caller, pool_id, day).hours, day_prices(session, pool_id, day)
        for hour, start in enumerate(day_hours(day)):
            settled = settlement.hours[hour] if settlement else None
            # A version keeps the prices that it was settled at.
            known = prices[hour] | (settled.prices_eur_per_mw if settled else {})
            hours.append(_HourRow(start, plans[hour], known, settled))
    return {
        "status": status,
        "hours": hours,
        "offered": {product for row in hours for product in row.plan.offered_mw},
        "started": visit.now >= day_start(day),
        "ended": visit.now >= day_end(day),
        "running": [job for job in status.jobs if job.status in UNFINISHED],
        "documents": fetched(visit, partial(list_documents, session, caller, pool_id=pool_id, day=day)),
    }
