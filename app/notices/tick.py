"""Each tick works out from the database what is due and untold, so downtime needs no special care."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.alerts.service import set_alert
from app.dashboard import formats
from app.mail import outbox
from app.mail.models import Message
from app.mail.sending import MAIL_LOCK
from app.notices import alerts, duties, forecasts, money, terms, told
from app.notices.events import Event, Finder, page
from app.platform import clock
from app.platform.database import transaction
from app.platform.queue import OUTAGES, queue
from app.registry.models import Owner
from app.registry.recipients import recipients_of
from app.registry.schemas.pools import DEFAULT_DISPLAY_TIMEZONE

log = logging.getLogger(__name__)

FINDERS: tuple[Finder, ...] = (
    alerts.new_alerts,
    forecasts.missing_forecasts,
    duties.duties,
    terms.changed_terms,
    money.corrections,
    money.answered_disputes,
    money.closed_months,
)
PATIENCE = timedelta(minutes=10)  # with a mail server that takes nothing


@queue.periodic(cron="* * * * *")
@queue.task(name="notices.tick", queueing_lock="notices.tick", lock=MAIL_LOCK)
def run_tick(timestamp: int = 0) -> None:
    tick(clock.now())


def tick(now: datetime) -> None:
    """It also runs without a mail server, so that setting one up later sends no history."""
    faults: list[str] = []
    for find in FINDERS:
        events: list[Event] = []
        with _contained(faults), transaction() as session:
            events = told.untold(session, list(find(session, now)))
        for event in events:
            with _contained(faults), transaction() as session:
                _tell(session, event, now)
    with transaction() as session:
        told.forget_old(session, now)
        message = faults[0] if faults else _hold_up(session, now)
        set_alert(
            session, pool_id=None, day=None, kind=alerts.MAIL_FAILED, key="mail", message=message, now=now
        )


def _tell(session: Session, event: Event, now: datetime) -> None:
    if not told.claim(session, event.cause, now) or not outbox.mail_is_set_up():
        return
    formats.use_zone(event.pool.display_timezone if event.pool else DEFAULT_DISPLAY_TIMEZONE)
    for owner_id, letter in event.write(session):
        owner = session.get_one(Owner, owner_id) if owner_id else None
        signed = replace(letter, body=letter.body + _footer(owner))
        for reader in recipients_of(session, owner):
            if reader.since <= event.at and letter.kind not in reader.muted:
                outbox.post(session, signed, reader.id, reader.address, now)


def _footer(owner: Owner | None) -> str:
    whose = f"This is for {owner.name}. " if owner else ""
    return f"\n\n-- \n{whose}Choose which e-mail you get: {page('mail')}"


def _hold_up(session: Session, now: datetime) -> str | None:
    """One address that is refused is no fault of the server's, and shows on the page E-mail."""
    stuck = select(Message.error).where(Message.due_at <= now - PATIENCE, Message.error.is_not(None))
    error = session.scalar(stuck.limit(1)) if outbox.mail_is_set_up() else None
    return error and f"E-mail is waiting, and is tried again every minute. {error}"


@contextmanager
def _contained(faults: list[str]) -> Iterator[None]:
    """One notice that cannot be written must not stop the others."""
    try:
        yield
    except OUTAGES:
        raise
    except Exception as error:
        log.exception("A notice could not be written")
        faults.append(f"An e-mail could not be written ({type(error).__name__}). The log has the details.")
