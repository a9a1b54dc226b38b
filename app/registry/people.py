"""Inviting and removing people. Each has the rights of a key of the same role."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import Select, exists, select
from sqlalchemy.orm import Session

from app.mail import links, outbox
from app.platform.database import lock
from app.platform.errors import Conflict, NotFound
from app.platform.paging import Page, PageRequest, paginate
from app.registry import audit, invitation_mail
from app.registry.access import Caller
from app.registry.keys import owner_to_act_for
from app.registry.models import ApiKey, AuditEntry, Owner
from app.registry.owner_details import change_details
from app.registry.person_models import Person
from app.registry.schemas.people import (
    PersonCreate,
    PersonInvited,
    PersonOut,
    PersonRemoved,
    PersonUpdate,
    SignInLink,
)
from app.registry.sign_in import link_for


def invite_person(session: Session, caller: Caller, body: PersonCreate, now: datetime) -> PersonInvited:
    person = add_person(session, caller, body, now)
    link = None
    if outbox.mail_is_set_up():
        invitation_mail.invite_person(session, caller, person, now)
    else:
        link = links.issue(session, link_for(person), now, caller.person_id or caller.key_id)
    return PersonInvited(**PersonOut.model_validate(person).model_dump(), link=link)


def add_person(session: Session, caller: Caller, body: PersonCreate, now: datetime) -> Person:
    owner_id = owner_to_act_for(session, caller, body.role, body.owner_id)
    lock(session, Person.__tablename__, body.email)
    # Only among colleagues, so that no owner learns who else has an account.
    twin = exists().where(
        Person.email == body.email, Person.owner_id == owner_id, Person.removed_at.is_(None)
    )
    if session.scalar(select(twin)):
        raise Conflict("Someone with this `email` has been invited already.")
    person = Person(name=body.name, email=body.email, role=body.role, owner_id=owner_id, created_at=now)
    session.add(person)
    session.flush()
    named = {"name": person.name, "email": person.email, "role": person.role, "owner_id": owner_id}
    audit.record(session, caller, "person.invite", person.id, now, **named)
    return person


def list_people(
    session: Session, caller: Caller, page: PageRequest, owner_id: UUID | None = None
) -> Page[PersonOut]:
    query = _visible(caller) if owner_id is None else _visible(caller).where(Person.owner_id == owner_id)
    return paginate(session, query, [Person.serial], page, PersonOut.model_validate)


def update_person(
    session: Session, caller: Caller, person_id: UUID, body: PersonUpdate, now: datetime
) -> PersonOut:
    person = _present_one(session, caller, person_id)
    changes = body.model_dump(exclude_none=True)
    before = {name: getattr(person, name) for name in changes}
    for name, value in changes.items():
        setattr(person, name, value)
    audit.record(session, caller, "person.update", person.id, now, **changes, before=before)
    return PersonOut.model_validate(person)


def make_link(session: Session, caller: Caller, person_id: UUID, now: datetime) -> SignInLink:
    """To pass on by hand. Its maker could use it too, so the log says who that was."""
    person = _present_one(session, caller, person_id)
    link = link_for(person)
    audit.record(session, caller, "person.make_link", person.id, now, name=person.name)
    address = links.issue(session, link, now, caller.person_id or caller.key_id)
    return SignInLink(link=address, expires_at=now + link.valid_for)


def remove_person(session: Session, caller: Caller, person_id: UUID, now: datetime) -> PersonRemoved:
    """Every request checks `removed_at`, so the person's sessions and links end with this transaction."""
    person = _to_change(session, caller, person_id)
    if person.removed_at is None:
        person.removed_at = now
        outbox.drop_waiting(session, person.id)
        links.void_those_shown_to(session, person.id)
        audit.record(session, caller, "person.remove", person.id, now, name=person.name)
        owner = session.get(Owner, person.owner_id) if person.owner_id else None
        if owner is not None and owner.email == person.email:  # else its mail would go on reaching them
            outbox.drop_waiting(session, owner.id)
            change_details(session, caller, owner, {"email": None}, now)
    made = select(AuditEntry.subject_id).filter_by(person_id=person.id, action="key.create")
    keys = select(ApiKey.id).where(ApiKey.id.in_(made), ApiKey.revoked_at.is_(None)).order_by(ApiKey.serial)
    return PersonRemoved(**PersonOut.model_validate(person).model_dump(), key_ids=[*session.scalars(keys)])


def _visible(caller: Caller) -> Select[Person]:
    if caller.role == "owner":
        return select(Person).where(Person.owner_id == caller.owner_id)
    return select(Person).where(Person.id == caller.person_id) if caller.role == "meter" else select(Person)


def _to_change(session: Session, caller: Caller, person_id: UUID) -> Person:
    if person_id != caller.person_id:
        caller.require("aggregator", "owner")
    query = _visible(caller).where(Person.id == person_id).with_for_update(key_share=True)
    person = session.scalar(query.execution_options(populate_existing=True))
    if person is None:
        raise NotFound("There is no such person.")
    return person


def _present_one(session: Session, caller: Caller, person_id: UUID) -> Person:
    person = _to_change(session, caller, person_id)
    if person.removed_at is not None:
        raise Conflict("This person has been removed. Invite them anew.")
    return person
