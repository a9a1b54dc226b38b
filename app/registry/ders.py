"""DERs: registration, approval, and changes. A day that is already bid keeps the DERs that it froze."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import Select, func, select
from sqlalchemy.orm import Session

from app.engine.choices import DEFAULT_TIME_CONSTANT_S
from app.platform.errors import Conflict, Forbidden, Invalid, NotFound
from app.platform.paging import Page, PageRequest, paginate
from app.registry import audit
from app.registry.access import Caller
from app.registry.models import Der, Membership, Pool
from app.registry.pools import check_size, count_active_ders, get_pool, lock_pool
from app.registry.schemas.ders import DerCreate, DerOut, DerStatus, DerUpdate

MAX_DERS_PER_POOL = 2000
_RATINGS = ("rated_power_mw", "energy_mwh")
_MAY_BE_CLEARED = ("energy_mwh", "role")


def register_der(session: Session, caller: Caller, body: DerCreate, now: datetime) -> Der:
    caller.require("owner", "aggregator")
    pool = lock_pool(session, get_pool(session, caller, body.pool_id))
    registered = session.scalar(select(func.count()).where(Der.pool_id == pool.id, Der.status != "retired"))
    if (registered or 0) >= MAX_DERS_PER_POOL:
        raise Conflict(f"A pool takes at most {MAX_DERS_PER_POOL} DERs.")
    fields = body.model_dump() | {
        "owner_id": _owner_of_new_der(session, caller, body),
        "time_constant_s": body.time_constant_s or DEFAULT_TIME_CONSTANT_S[body.kind],
    }
    der = Der(**fields, status="pending", created_at=now)
    if pool.settings.auto_approve:
        _activate(session, pool, der, now)
    session.add(der)
    session.flush()
    audit.record(session, caller, "der.register", der.id, now, **fields)
    return der


def visible_ders(caller: Caller) -> Select[Der]:
    return select(Der) if caller.is_staff else select(Der).where(Der.owner_id == caller.owner_id)


def get_der(session: Session, caller: Caller, der_id: UUID) -> Der:
    """Another owner's DER does not exist, as far as the caller can tell."""
    der = session.scalar(visible_ders(caller).where(Der.id == der_id))
    if der is None:
        raise NotFound("There is no such DER.")
    return der


def list_ders(
    session: Session,
    caller: Caller,
    page: PageRequest,
    pool_id: UUID | None = None,
    owner_id: UUID | None = None,
    status: DerStatus | None = None,
    search: str | None = None,
) -> Page[DerOut]:
    query = visible_ders(caller)
    for column, wanted in ((Der.pool_id, pool_id), (Der.owner_id, owner_id), (Der.status, status)):
        if wanted is not None:
            query = query.where(column == wanted)
    if search:
        query = query.where(Der.name.icontains(search, autoescape=True))
    return paginate(session, query, [Der.serial], page, DerOut.model_validate)


def active_ders(session: Session, pool_id: UUID) -> list[Der]:
    """Those that take part in the next bid, in order of registration."""
    query = select(Der).where(Der.pool_id == pool_id, Der.status == "active")
    return list(session.scalars(query.order_by(Der.serial)))


def update_der(session: Session, caller: Caller, der_id: UUID, body: DerUpdate, now: datetime) -> Der:
    """An owner's change to what the DER can do needs a new approval, since others are paid on it too."""
    caller.require("owner", "aggregator")
    pool, der = _lock_der(session, caller, der_id)
    given = body.model_dump(exclude_unset=True)
    changes = {name: value for name, value in given.items() if value != getattr(der, name)}
    if not changes.keys().isdisjoint(_RATINGS):
        former = {name: getattr(der, name) for name in _RATINGS} | {"until": now.isoformat()}
        der.former_ratings = [*der.former_ratings, former]
    for name, value in changes.items():
        if value is None and name not in _MAY_BE_CLEARED:
            raise Invalid(f"{name} cannot be empty.", field=name)
        setattr(der, name, value)
    if changes.keys() - {"name"} and caller.role == "owner" and not pool.settings.auto_approve:
        der.status, der.approved_at = "pending", None
    audit.record(session, caller, "der.update", der.id, now, **changes)
    return der


def highest_ratings(der: Der, since: datetime) -> Der:
    """An unsaved stand-in with the most power and energy that the DER has been registered with since then."""
    formers = [former for former in der.former_ratings if datetime.fromisoformat(former["until"]) >= since]
    highest = {
        name: max(filter(None, [getattr(der, name), *(former[name] for former in formers)]), default=None)
        for name in _RATINGS
    }
    return Der(kind=der.kind, **highest)


def approve_der(session: Session, caller: Caller, der_id: UUID, now: datetime) -> Der:
    caller.require("aggregator")
    pool, der = _lock_der(session, caller, der_id)
    if der.status == "pending":
        _activate(session, pool, der, now)
        audit.record(session, caller, "der.approve", der.id, now)
    return der


def set_paused(session: Session, caller: Caller, der_id: UUID, paused: bool, now: datetime) -> Der:
    caller.require("owner", "aggregator")
    pool, der = _lock_der(session, caller, der_id)
    if der.status == "pending":
        raise Conflict("This DER is not approved yet.")
    if paused:
        der.status = "paused"
    elif der.status == "paused":
        _activate(session, pool, der, now)
    audit.record(session, caller, "der.pause" if paused else "der.resume", der.id, now)
    return der


def retire_der(session: Session, caller: Caller, der_id: UUID, now: datetime) -> Der:
    caller.require("owner", "aggregator")
    if (der := get_der(session, caller, der_id)).status != "retired":
        _lock_der(session, caller, der_id)
        der.status = "retired"
        audit.record(session, caller, "der.retire", der.id, now)
    return der


def _lock_der(session: Session, caller: Caller, der_id: UUID) -> tuple[Pool, Der]:
    der = get_der(session, caller, der_id)
    pool = lock_pool(session, session.get_one(Pool, der.pool_id))
    session.refresh(der)
    if der.status == "retired":
        raise Conflict("This DER is retired, and cannot be changed.")
    return pool, der


def _activate(session: Session, pool: Pool, der: Der, now: datetime) -> None:
    check_size(pool.settings, count_active_ders(session, pool.id) + 1)
    der.status, der.approved_at = "active", der.approved_at or now


def _owner_of_new_der(session: Session, caller: Caller, body: DerCreate) -> UUID:
    if caller.owner_id is not None:
        if body.owner_id not in (None, caller.owner_id):
            raise Forbidden("An owner can register only its own DERs.")
        return caller.owner_id
    if body.owner_id is None or session.get(Membership, (body.owner_id, body.pool_id)) is None:
        raise Invalid("Name an owner who has joined this pool.", field="owner_id")
    return body.owner_id
