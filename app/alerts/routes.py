"""Routes for alerts."""

from uuid import UUID

from app.alerts import service, webhook
from app.alerts.schemas import AlertKind, AlertOut, AlertStatus, WebhookOut, WebhookSet
from app.platform.paging import Page, Paging
from app.platform.schemas import Day
from app.platform.web import Db, Now, make_router
from app.registry.auth import Who

router = make_router("Alerts")


@router.get("/alerts")
def list_alerts(
    session: Db,
    caller: Who,
    page: Paging,
    pool_id: UUID | None = None,
    day: Day | None = None,
    kind: AlertKind | None = None,
    status: AlertStatus | None = None,
) -> Page[AlertOut]:
    """Staff only. Newest first."""
    return service.list_alerts(session, caller, page, pool_id=pool_id, day=day, kind=kind, status=status)


@router.post("/alerts/{alert_id}/dismiss")
def dismiss_alert(alert_id: UUID, session: Db, caller: Who, now: Now) -> AlertOut:
    """Aggregator only. The same cause does not raise the alert again."""
    return service.dismiss_alert(session, caller, alert_id, now)


@router.put("/alert-webhook")
def set_alert_webhook(body: WebhookSet, session: Db, caller: Who, now: Now) -> WebhookOut:
    """Aggregator only. Alerts raised from now on are posted to it."""
    return webhook.set_webhook(session, caller, body, now)


@router.get("/alert-webhook")
def get_alert_webhook(session: Db, caller: Who) -> WebhookOut:
    """Aggregator only."""
    return webhook.get_webhook(session, caller)


@router.delete("/alert-webhook", status_code=204)
def remove_alert_webhook(session: Db, caller: Who, now: Now) -> None:
    """Aggregator only."""
    webhook.remove_webhook(session, caller, now)
