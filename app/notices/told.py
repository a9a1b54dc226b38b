"""What has been dealt with, so that nobody is told twice."""

from datetime import datetime

from sqlalchemy import Text, any_, delete, literal, select
from sqlalchemy.dialects.postgresql import ARRAY, insert
from sqlalchemy.orm import Session

from app.mail.models import Noticed
from app.notices.events import LOOK_BACK, Event


def untold(session: Session, events: list[Event]) -> list[Event]:
    causes = literal([event.cause for event in events], ARRAY(Text))
    told = set(session.scalars(select(Noticed.cause).where(Noticed.cause == any_(causes))))
    return [event for event in events if event.cause not in told]


def told_under(session: Session, prefix: str) -> list[str]:
    """The rest of each cause that begins so, in order."""
    causes = session.scalars(select(Noticed.cause).where(Noticed.cause.startswith(prefix)))
    return sorted(cause.removeprefix(prefix) for cause in causes)


def claim(session: Session, cause: str, now: datetime) -> bool:
    """False if another worker has it."""
    new = insert(Noticed).values(cause=cause, expires_at=now + 2 * LOOK_BACK)
    return session.scalar(new.on_conflict_do_nothing().returning(Noticed.cause)) is not None


def forget_old(session: Session, now: datetime) -> None:
    session.execute(delete(Noticed).where(Noticed.expires_at < now))
