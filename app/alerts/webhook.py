"""The aggregator's choice of where alerts are posted."""

from datetime import datetime
from urllib.parse import urlsplit

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.alerts.models import Webhook
from app.alerts.schemas import WebhookOut, WebhookSet
from app.platform.database import lock
from app.platform.errors import NotFound
from app.registry import audit
from app.registry.access import Caller


def set_webhook(session: Session, caller: Caller, body: WebhookSet, now: datetime) -> WebhookOut:
    caller.require("aggregator")
    lock(session, Webhook.__tablename__)
    session.execute(delete(Webhook))
    webhook = Webhook(url=str(body.url), secret=body.secret, set_at=now)
    session.add(webhook)
    session.flush()
    audit.record(session, caller, "webhook.set", webhook.id, now, host=body.url.host)
    return _present(webhook)


def get_webhook(session: Session, caller: Caller) -> WebhookOut:
    return _present(_find(session, caller))


def remove_webhook(session: Session, caller: Caller, now: datetime) -> None:
    lock(session, Webhook.__tablename__)
    webhook = _find(session, caller)
    session.delete(webhook)
    audit.record(session, caller, "webhook.remove", webhook.id, now)


def _find(session: Session, caller: Caller) -> Webhook:
    caller.require("aggregator")
    webhook = session.scalars(select(Webhook)).first()
    if webhook is None:
        raise NotFound("No webhook is set.")
    return webhook


def _present(webhook: Webhook) -> WebhookOut:
    host = urlsplit(webhook.url).hostname or ""
    return WebhookOut(host=host, signed=webhook.secret is not None, set_at=webhook.set_at)
