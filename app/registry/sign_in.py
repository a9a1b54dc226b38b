"""Signing in by a single-use link."""

from datetime import datetime, timedelta

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.mail import links, outbox
from app.mail.links import Link
from app.mail.models import Message
from app.platform import clock
from app.platform.database import lock, transaction
from app.platform.errors import Conflict, Unauthenticated
from app.platform.queue import RETRY_ON_OUTAGE, defer, queue
from app.registry import audit
from app.registry.access import Caller
from app.registry.models import Owner
from app.registry.person_models import Person

LINK_PATH = "/dashboard/link?token="
PASSED_ON_DAYS = 7  # an invitation, or a link that is handed over
ASKED_FOR_MINUTES = 60  # so that whoever has had all the links of an hour still holds a valid one
MAX_LINKS_AN_HOUR = 5  # to one person, so that nobody can fill another's mailbox

_BAD_LINK = "This link has been used, or has expired."


def link_for(person: Person, valid_for: timedelta = timedelta(days=PASSED_ON_DAYS)) -> Link:
    return Link(path=LINK_PATH, subject_id=person.id, valid_for=valid_for)


def caller_as(person: Person) -> Caller:
    if person.removed_at is not None:
        raise Unauthenticated("Your access has ended.")
    return Caller(person.role, person.name, owner_id=person.owner_id, person_id=person.id)


def acting_as(session: Session, person: Person) -> str:
    """As in "sign in for North Ridge Wind Ltd"."""
    if person.owner_id is None:
        return f"as staff, with the role {person.role}"
    return f"for {session.get_one(Owner, person.owner_id).name}"


def holder_of(session: Session, token: str, now: datetime) -> Person:
    """Changes nothing, since mail scanners open links before their readers do."""
    person_id = links.subject_of(session, token, now)
    person = session.scalar(select(Person).filter_by(id=person_id, removed_at=None))
    if person is None:
        raise Unauthenticated(_BAD_LINK)
    return person


def use_link(session: Session, token: str, now: datetime) -> Person:
    person = holder_of(session, token, now)
    if not links.use_up(session, token):
        raise Unauthenticated(_BAD_LINK)
    person.signed_in_at = now
    audit.record(session, caller_as(person), "person.sign_in", person.id, now)
    return person


def ask_for_link(session: Session, email: str) -> None:
    """A worker looks the address up, so that not even the time that this takes tells whether it is known."""
    if not outbox.mail_is_set_up():
        raise Conflict("This service sends no e-mail. Ask the aggregator for a sign-in link.")
    defer(session, mail_links, queueing_lock=f"{mail_links.name}/{email}", email=email)


@queue.task(name="people.mail_links", retry=RETRY_ON_OUTAGE)
def mail_links(email: str) -> None:
    now = clock.now()
    with transaction() as session:
        lock(session, Person.__tablename__, email)
        for person in session.scalars(select(Person).filter_by(email=email, removed_at=None)).all():
            if _may_get_another(session, person, now):
                outbox.post(session, _letter(session, person), person.id, person.email, now)


def _may_get_another(session: Session, person: Person, now: datetime) -> bool:
    links_sent = select(func.count()).select_from(Message).filter_by(recipient_id=person.id, kind="sign_in")
    recent = links_sent.where((Message.created_at > now - timedelta(hours=1)) | (Message.status == "waiting"))
    return session.execute(recent).scalar_one() < MAX_LINKS_AN_HOUR


def _letter(session: Session, person: Person) -> outbox.Letter:
    return outbox.Letter(
        "sign_in",
        "Your sign-in link",
        f"The link below signs you in {acting_as(session, person)}. "
        f"It works once, within {ASKED_FOR_MINUTES} minutes.\n\n"
        "If you did not ask for it, you need do nothing.",
        link_for(person, timedelta(minutes=ASKED_FOR_MINUTES)),
    )
