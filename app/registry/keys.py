"""API keys. Only a hash is stored; the key itself is shown once."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.mail import links
from app.platform.errors import Conflict, Invalid, NotFound, Unauthenticated
from app.platform.paging import Page, PageRequest, paginate
from app.platform.tokens import hash_secret, new_secret
from app.registry import audit
from app.registry.access import Caller, KeyRole
from app.registry.models import ApiKey, Owner
from app.registry.schemas.keys import KeyCreate, KeyCreated, KeyOut

_HINT_LENGTH = 11


def authenticate(session: Session, secret: str) -> Caller:
    return caller_of(session.scalar(select(ApiKey).where(ApiKey.key_hash == hash_secret(secret))))


def caller_of(key: ApiKey | None) -> Caller:
    if key is None or key.revoked_at is not None:
        raise Unauthenticated("This key is unknown, or has been revoked.")
    return Caller(key.role, key.name, key.id, key.owner_id)


def create_key(session: Session, caller: Caller, body: KeyCreate, now: datetime) -> KeyCreated:
    owner_id = owner_to_act_for(session, caller, body.role, body.owner_id)
    return _issue(session, caller, body.model_copy(update={"owner_id": owner_id}), now)


def owner_to_act_for(session: Session, caller: Caller, role: KeyRole, owner_id: UUID | None) -> UUID | None:
    """For a new key or person. The aggregator grants any role, and an owner only its own rights."""
    caller.require("aggregator", "owner")
    if caller.role == "owner":
        if role != "owner" or owner_id not in (None, caller.owner_id):
            caller.require("aggregator")
        owner_id = caller.owner_id
    if (role == "owner") != (owner_id is not None):
        raise Invalid("Name an owner if the role is owner, and only then.", field="owner_id")
    if owner_id is not None and session.get(Owner, owner_id) is None:
        raise NotFound("There is no such owner.")
    return owner_id


def _issue(session: Session, caller: Caller, body: KeyCreate, now: datetime) -> KeyCreated:
    secret = new_secret("dvpp")
    key = ApiKey(
        name=body.name or body.role,
        role=body.role,
        owner_id=body.owner_id,
        key_hash=hash_secret(secret),
        hint=secret[:_HINT_LENGTH],
        created_at=now,
    )
    session.add(key)
    session.flush()
    audit.record(session, caller, "key.create", key.id, now, name=key.name, role=key.role)
    return KeyCreated(**KeyOut.model_validate(key).model_dump(), api_key=secret)


def list_keys(session: Session, caller: Caller, page: PageRequest) -> Page[KeyOut]:
    query = select(ApiKey)
    if caller.role == "owner":
        query = query.where(ApiKey.owner_id == caller.owner_id)
    elif caller.role == "meter":
        query = query.where(ApiKey.id == caller.key_id)
    return paginate(session, query, [ApiKey.serial], page, KeyOut.model_validate)


def revoke_key(session: Session, caller: Caller, key_id: UUID, now: datetime) -> KeyOut:
    key = _key_to_change(session, caller, key_id)
    if key.revoked_at is None:
        key.revoked_at = now
        links.void_those_shown_to(session, key.id)
        audit.record(session, caller, "key.revoke", key.id, now, name=key.name)
    return KeyOut.model_validate(key)


def rotate_key(session: Session, caller: Caller, key_id: UUID, now: datetime) -> KeyCreated:
    """Revoke a key, and make another with the same rights."""
    key = _key_to_change(session, caller, key_id)
    if key.revoked_at is not None:
        raise Conflict("This key is revoked. Create a new one.")
    revoke_key(session, caller, key_id, now)
    return _issue(session, caller, KeyCreate(name=key.name, role=key.role, owner_id=key.owner_id), now)


def _key_to_change(session: Session, caller: Caller, key_id: UUID) -> ApiKey:
    key = session.get(ApiKey, key_id, with_for_update={"key_share": True}, populate_existing=True)
    if key is None or (caller.role == "owner" and key.owner_id != caller.owner_id):
        raise NotFound("There is no such key.")
    if key.id != caller.key_id:
        caller.require("aggregator", "owner")
    return key
