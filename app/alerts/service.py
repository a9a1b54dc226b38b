"""Raising, resolving and listing alerts."""

import logging
from datetime import date, datetime
from uuid import UUID, uuid4

from sqlalchemy import exists, select, update
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.alerts.models import UNRESOLVED, Alert, Webhook
from app.alerts.schemas import AlertKind, AlertOut, AlertStatus
from app.alerts.tasks import post_alerts
from app.platform.errors import NotFound
from app.platform.logs import log_context
from app.platform.paging import Page, PageRequest, paginate
from app.platform.queue import defer
from app.registry import audit
from app.registry.access import Caller

log = logging.getLogger(__name__)

_HAS_STATUS = {
    "open": Alert.resolved_at.is_(None) & Alert.dismissed_at.is_(None),
    "dismissed": Alert.resolved_at.is_(None) & Alert.dismissed_at.is_not(None),
    "resolved": Alert.resolved_at.is_not(None),
}


def raise_alert(
    session: Session,
    *,
    pool_id: UUID | None,
    day: date | None,
    kind: AlertKind,
    message: str,
    now: datetime,
    key: str | None = None,
) -> None:
    """Until it is resolved, raising the same pool, day, kind and key again only renews the message."""
    cause = _cause(pool_id, day, kind, key)
    new = insert(Alert).values(
        id=uuid4(), pool_id=pool_id, day=day, kind=kind, cause=cause, message=message, raised_at=now
    )
    created = new.on_conflict_do_nothing(index_elements=[Alert.cause], index_where=UNRESOLVED)
    alert = session.scalar(created.returning(Alert))
    if alert is None:
        outdated = update(Alert).where(Alert.cause == cause, UNRESOLVED, Alert.message != message)
        session.execute(outdated.values(message=message))
        return
    with log_context(alert=kind, pool_id=pool_id, day=day):
        log.warning("Alert: %s", message)
    if session.scalar(select(exists(Webhook))):
        alert.webhook_status, alert.webhook_due_at = "pending", now
        defer(session, post_alerts, queueing_lock=post_alerts.name)


def resolve_alerts(
    session: Session,
    *,
    pool_id: UUID | None,
    day: date | None,
    kind: AlertKind,
    now: datetime,
    key: str | None = None,
) -> None:
    """Without a key, every alert of that pool, day and kind."""
    query = update(Alert).where(Alert.pool_id == pool_id, Alert.day == day, Alert.kind == kind, UNRESOLVED)
    if key is not None:
        query = query.where(Alert.cause == _cause(pool_id, day, kind, key))
    session.execute(query.values(resolved_at=now).execution_options(synchronize_session=False))


def set_alert(
    session: Session,
    *,
    pool_id: UUID | None,
    day: date | None,
    kind: AlertKind,
    message: str | None,
    now: datetime,
    key: str | None = None,
) -> None:
    """For a condition that is checked again and again: alert while there is a message, else resolve."""
    if message:
        raise_alert(session, pool_id=pool_id, day=day, kind=kind, message=message, now=now, key=key)
    else:
        resolve_alerts(session, pool_id=pool_id, day=day, kind=kind, now=now, key=key)


def list_alerts(
    session: Session,
    caller: Caller,
    page: PageRequest,
    *,
    pool_id: UUID | None = None,
    day: date | None = None,
    kind: AlertKind | None = None,
    status: AlertStatus | None = None,
) -> Page[AlertOut]:
    caller.require_staff()
    wanted = {"pool_id": pool_id, "day": day, "kind": kind}
    query = select(Alert).filter_by(**{name: value for name, value in wanted.items() if value is not None})
    if status is not None:
        query = query.where(_HAS_STATUS[status])
    return paginate(session, query, [Alert.serial], page, AlertOut.model_validate, descending=True)


def dismiss_alert(session: Session, caller: Caller, alert_id: UUID, now: datetime) -> AlertOut:
    """It stays unresolved, so that its cause does not raise it again."""
    caller.require("aggregator")
    alert = session.get(Alert, alert_id, with_for_update=True)
    if alert is None:
        raise NotFound("There is no such alert.")
    if alert.status == "open":
        alert.dismissed_at = now
        audit.record(session, caller, "alert.dismiss", alert.id, now, kind=alert.kind)
    return AlertOut.model_validate(alert)


def _cause(pool_id: UUID | None, day: date | None, kind: AlertKind, key: str | None) -> str:
    return "/".join(str(part or "") for part in (pool_id, day, kind, key))
