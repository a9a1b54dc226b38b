"""Routes for people and their e-mail."""

from uuid import UUID

from app.mail.kinds import MailStatus
from app.platform.paging import Page, Paging
from app.platform.web import Db, Now, make_router
from app.registry import mail_log, people
from app.registry.auth import Who
from app.registry.schemas.people import (
    MailOut,
    PersonCreate,
    PersonInvited,
    PersonOut,
    PersonRemoved,
    PersonUpdate,
    SignInLink,
)

router = make_router("Access")


@router.post("/people", status_code=201)
def invite_person(body: PersonCreate, session: Db, caller: Who, now: Now) -> PersonInvited:
    """The aggregator invites anyone to the dashboard, and an owner its own colleagues."""
    return people.invite_person(session, caller, body, now)


@router.get("/people")
def list_people(session: Db, caller: Who, page: Paging, owner_id: UUID | None = None) -> Page[PersonOut]:
    """The aggregator and viewers see everyone, also those who were removed. An owner sees its own."""
    return people.list_people(session, caller, page, owner_id)


@router.patch("/people/{person_id}")
def update_person(person_id: UUID, body: PersonUpdate, session: Db, caller: Who, now: Now) -> PersonOut:
    """The aggregator, or the person's owner."""
    return people.update_person(session, caller, person_id, body, now)


@router.post("/people/{person_id}/sign-in-link")
def make_sign_in_link(person_id: UUID, session: Db, caller: Who, now: Now) -> SignInLink:
    """The aggregator, or the person's owner. The link is not mailed: pass it on."""
    return people.make_link(session, caller, person_id, now)


@router.post("/people/{person_id}/remove")
def remove_person(person_id: UUID, session: Db, caller: Who, now: Now) -> PersonRemoved:
    """The aggregator, or the person's owner. Their sessions, links and e-mail stop at once."""
    return people.remove_person(session, caller, person_id, now)


@router.get("/mail")
def list_mail(session: Db, caller: Who, page: Paging, status: MailStatus | None = None) -> Page[MailOut]:
    """Aggregator only. The e-mail of the last 90 days and all that waits, newest first."""
    return mail_log.list_mail(session, caller, page, status)
