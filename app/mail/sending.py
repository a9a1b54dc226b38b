"""Empties the outbox. A message is sent twice only if the process or the line dies just as it is taken."""

import logging
import time
from datetime import datetime, timedelta
from smtplib import SMTP

from sqlalchemy import delete, exists, select, update
from sqlalchemy.orm import Session

from app.mail import links, smtp
from app.mail.models import Message
from app.platform import clock
from app.platform.database import transaction
from app.platform.queue import defer, queue
from app.platform.settings import get_settings

log = logging.getLogger(__name__)

# After the server has refused one message. A wrong setting can look like an unknown address, so even a
# refusal for good is tried again for two days.
RETRY_DELAYS = tuple(timedelta(minutes=minutes) for minutes in (1, 5, 15, 60, 240, 1200, 1440))
KEPT_FOR = timedelta(days=90)
MAIL_LOCK = "mail"  # one task at a time, so that a slow server leaves the scheduler its thread
_TURN_S = 20


@queue.periodic(cron="* * * * *")
@queue.task(name="mail.send", queueing_lock="mail.send", lock=MAIL_LOCK)
def send_mail(timestamp: int = 0) -> None:
    send_due(clock.now())


def wake_sender(session: Session) -> None:
    defer(session, send_mail, queueing_lock=send_mail.name)


def send_due(now: datetime) -> None:
    """While the server is down nothing counts against a message, so it waits for however long that is."""
    if get_settings().smtp_host is None:
        return
    with transaction() as session:
        if not session.scalar(select(exists().where(Message.due_at <= now))):
            return
        session.execute(delete(Message).where(Message.due_at.is_(None), Message.created_at < now - KEPT_FOR))
    try:
        with smtp.connection() as server:
            _send_for_a_turn(server, now)
    except (OSError, UnicodeError) as error:  # smtplib takes a password only in ASCII
        cause = smtp.describe(error)
        log.warning("E-mail waits. %s", cause)
        with transaction() as session:
            unmarked = update(Message).where(Message.due_at <= now, Message.error.is_distinct_from(cause))
            session.execute(unmarked.values(error=cause))


def _send_for_a_turn(server: SMTP, now: datetime) -> None:
    # Someone is waiting for a link, so those go first.
    due = select(Message).where(Message.due_at <= now).order_by(Message.link.is_(None), Message.serial)
    end = time.monotonic() + _TURN_S
    while True:
        with transaction() as session:
            message = session.scalar(due.limit(1).with_for_update(skip_locked=True))
            if message is None:
                return
            if time.monotonic() > end:
                wake_sender(session)
                return
            _send(session, server, message, now)


def _send(session: Session, server: SMTP, message: Message, now: datetime) -> None:
    link = links.issue(session, links.Link.model_validate(message.link), now) if message.link else None
    try:
        smtp.send(server, message, link)
    except smtp.Refused as refusal:
        log.warning("An e-mail was not taken. %s", refusal)
        if refusal.for_good and message.refusals >= len(RETRY_DELAYS):
            message.status, message.due_at = "refused", None
        else:
            message.due_at = now + RETRY_DELAYS[min(message.refusals, len(RETRY_DELAYS) - 1)]
        message.refusals, message.error = message.refusals + 1, str(refusal)
    else:
        message.status, message.sent_at, message.due_at, message.error = "sent", now, None, None
