"""To staff: each new alert."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.alerts.models import Alert
from app.alerts.schemas import AlertKind
from app.dashboard import formats, words
from app.mail.outbox import Letter
from app.notices.events import IS_MAILED_ABOUT, LOOK_BACK, Event, Letters, page, paragraphs
from app.registry.models import Pool

MAIL_FAILED: AlertKind = "mail_failed"


def new_alerts(session: Session, now: datetime) -> Iterator[Event]:
    """Not those that are already resolved or dismissed, which need nobody."""
    query = (
        select(Alert, Pool)
        .outerjoin(Pool, Pool.id == Alert.pool_id)
        .where(Alert.pool_id.is_(None) | IS_MAILED_ABOUT, Alert.raised_at > now - LOOK_BACK)
        .where(Alert.resolved_at.is_(None), Alert.dismissed_at.is_(None), Alert.kind != MAIL_FAILED)
    )
    for alert, pool in session.execute(query.order_by(Alert.serial)):
        yield Event(f"alert/{alert.id}", alert.raised_at, pool, partial(_letters, alert, pool))


def _letters(alert: Alert, pool: Pool | None, _session: Session) -> Letters:
    advice = words.ALERT[alert.kind]
    where = [pool.name] if pool else []
    where += [formats.long_day(alert.day)] if alert.day else []
    subject = advice.title + (f": {', '.join(where)}" if where else "")
    body = paragraphs(formats.for_people(alert.message), advice.action, page("alerts"))
    yield None, Letter("alert", subject, body)
