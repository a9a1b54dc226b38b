"""The alerts of all pools."""

from functools import partial
from uuid import UUID

from fastapi import APIRouter, Response

from app.alerts.schemas import AlertStatus
from app.alerts.service import dismiss_alert, list_alerts
from app.dashboard.listing import fetched
from app.dashboard.visit import SignedIn

router = APIRouter()


@router.get("/alerts")
def alerts_page(visit: SignedIn, status: AlertStatus = "open") -> Response:
    alerts = fetched(visit, partial(list_alerts, visit.session, visit.caller, status=status))
    return visit.show("alerts", alerts=alerts, status=status)


@router.post("/alerts/{alert_id}/dismiss")
def dismiss(visit: SignedIn, alert_id: UUID) -> Response:
    dismiss_alert(visit.session, visit.caller, alert_id, visit.now)
    return visit.done("The alert is dismissed.")
