"""The first page: what needs attention, the next gate, and earnings."""

from uuid import UUID

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from app.alerts.service import list_alerts
from app.dashboard.earnings import earnings_of, recent, simulated_apart, simulated_days
from app.dashboard.guide import first_steps
from app.dashboard.listing import EVERYTHING
from app.dashboard.outlook import duty_of, fan_of, next_gate, tomorrow
from app.dashboard.urls import url
from app.dashboard.visit import SignedIn, Visit
from app.platform.paging import PageRequest
from app.registry.ders import visible_ders
from app.registry.models import Der, Pool
from app.settlement.totals import Selection
from app.workflow.day_status import list_days

router = APIRouter()

_DAYS_SHOWN = 5


@router.get("/")
def home(visit: SignedIn) -> Response:
    if pool := visit.pools()[1]:
        return RedirectResponse(url("pools", pool.id), 303)
    return visit.show("welcome", steps=first_steps(visit, None, tomorrow(visit)))


@router.get("/pools/{pool_id}")
def overview(visit: SignedIn, pool_id: UUID) -> Response:
    pool = visit.pool(pool_id)
    query = visible_ders(visit.caller).where(Der.pool_id == pool.id, Der.status != "retired")
    ders = list(visit.session.scalars(query.order_by(Der.serial)))
    gate, period = next_gate(visit, pool, ders), recent(visit, Selection(pool.id))
    earnings = earnings_of(visit, period)
    shared = {"ders": ders, "gate": gate, "earnings": earnings, "apart": simulated_apart(visit, period)}
    if not visit.caller.is_staff:
        return _for_owner(visit, ders, shared)
    return _for_staff(
        visit, pool, shared | {"steps": None if earnings else first_steps(visit, pool, gate.day)}
    )


def _for_staff(visit: Visit, pool: Pool, shared: dict[str, object]) -> Response:
    alerts = list_alerts(visit.session, visit.caller, EVERYTHING, status="open").items
    days = list_days(visit.session, visit.caller, pool.id, PageRequest(_DAYS_SHOWN)).items
    return visit.show(
        "overview",
        None,
        alerts=[alert for alert in alerts if alert.pool_id in (pool.id, None)],
        alerts_elsewhere=sum(alert.pool_id not in (pool.id, None) for alert in alerts),
        days=days,
        simulated=simulated_days(visit, pool.id, days),
        **shared,
    )


def _for_owner(visit: Visit, ders: list[Der], shared: dict[str, object]) -> Response:
    der = next((der for der in ders if der.status == "active"), None)
    return visit.show(
        "owner_overview",
        None,
        der=der,
        fan=der and fan_of(visit, der, tomorrow(visit)),
        duty=der and duty_of(visit, der, tomorrow(visit)),
        **shared,
    )
