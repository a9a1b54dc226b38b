"""Invitations, and the owners who accept them."""

from datetime import datetime, timedelta
from functools import partial
from uuid import UUID

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.mail import links, outbox
from app.platform.database import lock
from app.platform.errors import Forbidden, Invalid, NotFound
from app.platform.paging import Page, PageRequest, paginate
from app.platform.tokens import hash_secret, new_secret
from app.registry import audit, invitation_mail
from app.registry.acceptance import accept_terms
from app.registry.access import Caller
from app.registry.keys import create_key
from app.registry.models import Invite, Membership, Owner, Pool
from app.registry.owner_details import change_details, present_owner
from app.registry.people import add_person
from app.registry.pools import get_pool
from app.registry.schemas.keys import KeyCreate
from app.registry.schemas.owners import (
    InviteCreate,
    InviteCreated,
    InviteOut,
    MembershipCreate,
    OwnerCreate,
    OwnerCreated,
    OwnerDetails,
    OwnerOut,
    OwnerUpdate,
)
from app.registry.schemas.people import PersonCreate
from app.registry.schemas.terms import TermsOffer
from app.registry.sign_in import caller_as
from app.registry.terms import offer_of


class BadInvite(Forbidden):
    """The code is unknown, used up or expired."""


def create_invite(
    session: Session, caller: Caller, pool_id: UUID, body: InviteCreate, now: datetime
) -> InviteCreated:
    caller.require("aggregator")
    code = new_secret("inv")
    invite = Invite(
        pool_id=get_pool(session, caller, pool_id).id,
        code_hash=hash_secret(code),
        note=body.note,
        email=body.email,
        uses_left=body.max_uses,
        created_at=now,
        expires_at=now + timedelta(days=body.valid_days),
    )
    session.add(invite)
    session.flush()
    audit.record(session, caller, "invite.create", invite.id, now, pool_id=pool_id, **body.model_dump())
    if body.email:
        invitation_mail.invite_owner(session, caller, invite, body.email, now)
    mailed = body.email is not None and outbox.mail_is_set_up()
    return InviteCreated(**InviteOut.model_validate(invite).model_dump(), code=code, mailed=mailed)


def list_invites(session: Session, caller: Caller, pool_id: UUID, page: PageRequest) -> Page[InviteOut]:
    caller.require_staff()
    query = select(Invite).where(Invite.pool_id == get_pool(session, caller, pool_id).id)
    return paginate(session, query, [Invite.serial], page, InviteOut.model_validate, descending=True)


def revoke_invite(session: Session, caller: Caller, invite_id: UUID, now: datetime) -> InviteOut:
    caller.require("aggregator")
    invite = session.get(Invite, invite_id, with_for_update=True)
    if invite is None:
        raise NotFound("There is no such invitation.")
    invite.uses_left = 0
    outbox.drop_waiting(session, invite.id)
    audit.record(session, caller, "invite.revoke", invite.id, now)
    return InviteOut.model_validate(invite)


def open_invite(session: Session, code: str, now: datetime) -> Invite:
    """The invitation with this code, or with this secret from its e-mail, locked, if it can still be used."""
    meant = (Invite.code_hash == hash_secret(code)) | (Invite.id == links.subject_of(session, code, now))
    invite = session.scalar(select(Invite).where(meant).with_for_update())
    if invite is None:
        raise BadInvite("This invitation code is unknown, or has expired.")
    if invite.uses_left < 1:
        raise BadInvite("This invitation has been used or withdrawn. Ask the aggregator for a new one.")
    if invite.expires_at <= now:
        raise BadInvite("This invitation has expired. Ask the aggregator for a new one.")
    return invite


def terms_on_offer(session: Session, code: str, now: datetime) -> TermsOffer:
    return offer_of(session, session.get_one(Pool, open_invite(session, code, now).pool_id))


def create_owner(session: Session, body: OwnerCreate, now: datetime) -> OwnerCreated:
    return issue_first_key(session, *admit_owner(session, body, now), now)


def admit_owner(session: Session, body: OwnerCreate, now: datetime) -> tuple[Caller, Pool]:
    """The caller is the new owner's first person, if the body names one."""
    if body.person_name and not body.email:
        raise Invalid("A person needs an e-mail address to sign in with.", field="email")
    owner = Owner(name=body.name, created_at=now)
    session.add(owner)
    session.flush()
    caller = Caller("owner", owner.name, owner_id=owner.id)
    change_details(session, caller, owner, body.model_dump(include={*OwnerDetails.model_fields}), now)
    if body.person_name and body.email:
        first = PersonCreate(name=body.person_name, email=body.email, role="owner")
        caller = caller_as(add_person(session, caller, first, now))
    return caller, join_pool(session, caller, body, now)


def issue_first_key(session: Session, caller: Caller, pool: Pool, now: datetime) -> OwnerCreated:
    owner = session.get_one(Owner, caller.owner_id)
    key = create_key(session, caller, KeyCreate(name=owner.name, role="owner"), now)
    return OwnerCreated(**present_owner(caller, owner).model_dump(), pool_id=pool.id, api_key=key.api_key)


def join_pool(session: Session, caller: Caller, body: MembershipCreate, now: datetime) -> Pool:
    caller.require("owner")
    invite = open_invite(session, body.invite_code, now)
    lock(session, Membership.__tablename__, caller.owner_id)  # it may hold two invitations to one pool
    if session.get(Membership, (caller.owner_id, invite.pool_id)) is None:
        invite.uses_left -= 1
        session.add(Membership(owner_id=caller.owner_id, pool_id=invite.pool_id, created_at=now))
        audit.record(
            session, caller, "pool.join", invite.pool_id, now, owner_id=caller.owner_id, invite_id=invite.id
        )
    if body.terms_version is not None:
        accept_terms(session, caller, invite.pool_id, body.terms_version, now)
    return session.get_one(Pool, invite.pool_id)


def get_owner(session: Session, caller: Caller, owner_id: UUID) -> Owner:
    owner = session.scalar(_visible_owners(caller).where(Owner.id == owner_id))
    if owner is None:
        raise NotFound("There is no such owner.")
    return owner


def update_owner(session: Session, caller: Caller, owner_id: UUID, body: OwnerUpdate, now: datetime) -> Owner:
    caller.require("aggregator", "owner")
    owner = get_owner(session, caller, owner_id)
    session.refresh(owner, with_for_update={"key_share": True})
    wanted = body.model_dump(exclude_unset=True)
    if wanted.get("muted_mail", []) is None:
        wanted["muted_mail"] = []
    if wanted.get("name", owner.name) is None:
        raise Invalid("An owner needs a name.", field="name")
    change_details(session, caller, owner, wanted, now)
    return owner


def list_owners(
    session: Session, caller: Caller, page: PageRequest, pool_id: UUID | None = None
) -> Page[OwnerOut]:
    query = _visible_owners(caller)
    if pool_id is not None:
        query = query.join(Membership).where(Membership.pool_id == pool_id)
    return paginate(session, query, [Owner.serial], page, partial(present_owner, caller))


def _visible_owners(caller: Caller) -> Select[Owner]:
    return select(Owner) if caller.is_staff else select(Owner).where(Owner.id == caller.owner_id)
