"""What the finders of notices have in common."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.dashboard.urls import url
from app.mail.links import public_address
from app.mail.outbox import Letter
from app.registry.access import Caller
from app.registry.models import Membership, Pool

LOOK_BACK = timedelta(days=14)  # how long all workers can be down without a notice being lost
IS_MAILED_ABOUT = (Pool.mode == "live") & ~Pool.generated

# Each letter with the owner that it is for. None is the staff.
Letters = Iterable[tuple[UUID | None, Letter]]


@dataclass(frozen=True)
class Event:
    """Finding one is cheap. Its letters are written only once, and only if there is a mail server."""

    cause: str
    at: datetime  # whoever was invited later is not told
    pool: Pool | None
    write: Callable[[Session], Letters]


Finder = Callable[[Session, datetime], Iterable[Event]]


def as_owner(owner_id: UUID) -> Caller:
    """Letters read with the owner's own rights, so that they can hold nothing of another's."""
    return Caller("owner", "e-mail", owner_id=owner_id)


def members(session: Session, pool: Pool, at: datetime) -> list[UUID]:
    query = select(Membership.owner_id).where(Membership.pool_id == pool.id, Membership.created_at <= at)
    return list(session.scalars(query))


def page(*parts: object) -> str:
    return public_address(url(*parts))


def paragraphs(*texts: str | None) -> str:
    return "\n\n".join(text for text in texts if text)


def listed(lines: Iterable[str], at_most: int = 30) -> str:
    every = [f"- {line}" for line in lines]
    more = [f"- and {len(every) - at_most} more"] if len(every) > at_most else []
    return "\n".join(every[:at_most] + more)


def simulated_note(simulated: bool) -> str | None:
    return "The market is only simulated, so nothing is owed and nothing is paid." if simulated else None
