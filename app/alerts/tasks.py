"""Posts alerts to the webhook: at least once, and only after the transaction that raised them."""

import hmac
import logging
from datetime import datetime, timedelta

from pydantic_core import to_json
from sqlalchemy import select, update

from app.alerts.models import Alert, Webhook
from app.alerts.schemas import AlertOut
from app.platform import clock
from app.platform.database import lock, transaction
from app.platform.queue import queue

log = logging.getLogger(__name__)

RETRY_DELAYS = tuple(timedelta(minutes=minutes) for minutes in (1, 2, 5, 15, 60, 240))
_TIMEOUT_S = 10
_POSTED_FIELDS = {"id", "kind", "message", "pool_id", "day", "status", "raised_at"}


@queue.periodic(cron="* * * * *")
@queue.task(name="alerts.post", queueing_lock="alerts.post", lock="alerts.post")
def post_alerts(timestamp: int = 0) -> None:
    post_due_alerts(clock.now())


def post_due_alerts(now: datetime) -> None:
    """Oldest first. Stops at the first failure, so that a dead receiver costs one time-out a run."""
    while _post_next(now):
        pass


def _post_next(now: datetime) -> bool:
    with transaction() as session:
        # Not a lock on the alert's row: whoever resolves it must not wait for the receiver.
        lock(session, post_alerts.name)
        alert = session.scalar(
            select(Alert).where(Alert.webhook_due_at <= now).order_by(Alert.serial).limit(1)
        )
        if alert is None:
            return False
        webhook = session.scalar(select(Webhook))
        if webhook is None:
            pending = update(Alert).where(Alert.webhook_due_at.is_not(None))
            session.execute(pending.values(webhook_status=None, webhook_due_at=None))
            return False
        error = _post(webhook, alert)
        if error:
            log.warning("An alert could not be posted: %s", error)
        if error and alert.webhook_attempts < len(RETRY_DELAYS):
            alert.webhook_due_at = now + RETRY_DELAYS[alert.webhook_attempts]
        else:
            alert.webhook_status, alert.webhook_due_at = "failed" if error else "delivered", None
        alert.webhook_attempts += 1
        alert.webhook_error = error
        return error is None


def _post(webhook: Webhook, alert: Alert) -> str | None:
    """What went wrong, if anything. It never holds the address, which may be a secret."""
    import httpx

    body = to_json(AlertOut.model_validate(alert).model_dump(include=_POSTED_FIELDS))
    headers = {"Content-Type": "application/json"}
    if webhook.secret:
        headers["X-DVPP-Signature"] = f"sha256={hmac.digest(webhook.secret.encode(), body, 'sha256').hex()}"
    try:
        with httpx.stream("POST", webhook.url, content=body, headers=headers, timeout=_TIMEOUT_S) as reply:
            return None if reply.is_success else f"The webhook answered {reply.status_code}."
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        return f"The webhook could not be reached ({type(error).__name__})."
