"""Messages are stored in the transaction of their cause, and wait there until the mail server takes them."""

from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from sqlalchemy import update
from sqlalchemy.orm import Session

from app.mail.kinds import MailKind
from app.mail.links import Link
from app.mail.models import Message
from app.mail.sending import wake_sender
from app.platform.settings import get_settings


@dataclass(frozen=True)
class Letter:
    kind: MailKind
    subject: str
    body: str
    link: Link | None = None  # it follows the body


def mail_is_set_up() -> bool:
    return get_settings().smtp_host is not None


def post(session: Session, letter: Letter, recipient_id: UUID, address: str, now: datetime) -> None:
    """Does nothing without a mail server, so that setting one up later sends no backlog."""
    if not mail_is_set_up():
        return
    session.add(
        Message(
            kind=letter.kind,
            recipient_id=recipient_id,
            address=address,
            subject=letter.subject,
            body=letter.body,
            link=letter.link and letter.link.model_dump(mode="json"),
            created_at=now,
            status="waiting",
            due_at=now,
        )
    )
    wake_sender(session)


def drop_waiting(session: Session, recipient_id: UUID) -> None:
    """A warning about the account still goes, since whoever caused it may be removing its readers."""
    waiting = update(Message).filter_by(recipient_id=recipient_id, status="waiting")
    session.execute(waiting.where(Message.kind != "account").values(status="dropped", due_at=None))
