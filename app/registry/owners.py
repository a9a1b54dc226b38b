"""Invitations, and the owners who accept them."""

from datetime import datetime, timedelta
from functools import partial
from uuid import UUID

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.platform.database import lock
from app.platform.errors import Forbidden, Invalid, NotFound
from app.platform.paging import Page, PageRequest, paginate
from app.registry import audit
from app.registry.access import Caller
from app.registry.keys import create_key, hash_secret, new_secret
from app.registry.models import Invite, Membership, Owner, Pool
from app.registry.owner_details import change_details, present_owner
from app.registry.pools import get_pool
from app.registry.schemas.keys import KeyCreate
from app.registry.schemas.owners import (
    InviteCreate,
    InviteCreated,
    InviteOut,
    OwnerCreate,
    OwnerCreated,
    OwnerDetails,
    OwnerOut,
    OwnerUpdate,
)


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
        uses_left=body.max_uses,
        created_at=now,
        expires_at=now + timedelta(days=body.valid_days),
    )
    session.add(invite)
    session.flush()
    audit.record(session, caller, "invite.create", invite.id, now, pool_id=pool_id, **body.model_dump())
    return InviteCreated(**InviteOut.model_validate(invite).model_dump(), code=code)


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
    audit.record(session, caller, "invite.revoke", invite.id, now)
    return InviteOut.model_validate(invite)


def open_invite(session: Session, code: str, now: datetime) -> Invite:
    """The invitation with this code, locked, if it can still be used."""
    invite = session.scalar(select(Invite).where(Invite.code_hash == hash_secret(code)).with_for_update())
    if invite is None:
        raise BadInvite("This invitation code is unknown.")
    if invite.uses_left < 1:
        raise BadInvite("This invitation has been used or withdrawn. Ask the aggregator for a new one.")
    if invite.expires_at <= now:
        raise BadInvite("This invitation has expired. Ask the aggregator for a new one.")
    return invite


def create_owner(session: Session, body: OwnerCreate, now: datetime) -> OwnerCreated:
    owner = Owner(name=body.name, created_at=now)
    session.add(owner)
    session.flush()
    caller = Caller("owner", owner.name, owner_id=owner.id)
    pool = join_pool(session, caller, body.invite_code, now)
    change_details(session, caller, owner, body.model_dump(include={*OwnerDetails.model_fields}), now)
    key = create_key(session, caller, KeyCreate(name=owner.name, role="owner"), now)
    return OwnerCreated(**present_owner(caller, owner).model_dump(), pool_id=pool.id, api_key=key.api_key)


def join_pool(session: Session, caller: Caller, code: str, now: datetime) -> Pool:
    caller.require("owner")
    invite = open_invite(session, code, now)
    lock(session, Membership.__tablename__, caller.owner_id)  # it may hold two invitations to one pool
    if session.get(Membership, (caller.owner_id, invite.pool_id)) is None:
        invite.uses_left -= 1
        session.add(Membership(owner_id=caller.owner_id, pool_id=invite.pool_id, created_at=now))
        audit.record(
            session, caller, "pool.join", invite.pool_id, now, owner_id=caller.owner_id, invite_id=invite.id
        )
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
