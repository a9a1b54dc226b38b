"""Who gets an owner's e-mail, and who gets the staff's."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.mail.kinds import NoticeKind
from app.registry.models import Owner
from app.registry.person_models import Person


@dataclass(frozen=True)
class Recipient:
    id: UUID  # of the person, or of the owner for its own address
    address: str
    muted: Collection[NoticeKind]
    since: datetime


def recipients_of(session: Session, owner: Owner | None) -> list[Recipient]:
    """None is the staff. Where a person has the owner's own address, that person's choices hold."""
    people = select(Person).filter_by(owner_id=owner.id if owner else None, removed_at=None)
    found = [
        Recipient(person.id, person.email, person.muted_mail, person.created_at)
        for person in session.scalars(people.order_by(Person.serial))
    ]
    if owner and owner.email and all(person.address != owner.email for person in found):
        since = owner.email_changed_at or owner.created_at
        found.append(Recipient(owner.id, owner.email, owner.muted_mail, since))
    return found
