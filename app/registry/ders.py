"""DERs: registration, approval, and changes. A day that is already bid keeps the DERs that it froze."""

from datetime import datetime
from uuid import UUID, uuid4

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.engine.choices import DEFAULT_TIME_CONSTANT_S, default_holding_cost, default_sides
from app.platform.errors import Conflict, Forbidden, Invalid, NotFound
from app.platform.paging import Page, PageRequest, paginate
from app.registry import audit
from app.registry.access import Caller
from app.registry.der_places import Places
from app.registry.der_review import REVIEWED
from app.registry.late_changes import standing_bid_notices
from app.registry.models import Der, Membership, Pool
from app.registry.pools import check_size, count_active_ders, get_pool, lock_pool
from app.registry.schemas.ders import MAX_DERS_PER_POOL as MAX_DERS_PER_POOL
from app.registry.schemas.ders import Approvals, DerCreate, DerFields, DerOut, DerStatus, DerUpdate

_RATINGS = ("rated_power_mw", "energy_mwh")
_MAY_BE_CLEARED = ("energy_mwh", "role", "meter_id")


class Registrar:
    """Locks a pool and reads it once, for any number of new DERs."""

    def __init__(self, session: Session, caller: Caller, pool: Pool, now: datetime) -> None:
        self._session, self._caller, self._now = session, caller, now
        self._pool = lock_pool(session, pool)
        self._places, self._meter_ids = Places(session, pool), _meter_ids(session, pool)

    def register(self, owner_id: UUID, given: DerFields) -> Der:
        kind = given.kind
        fields = {name: getattr(given, name) for name in DerFields.model_fields} | {
            "pool_id": self._pool.id,
            "owner_id": owner_id,
            "time_constant_s": given.time_constant_s or DEFAULT_TIME_CONSTANT_S[kind],
            "holding_cost": default_holding_cost(kind) if given.holding_cost is None else given.holding_cost,
            "sides": given.sides or list(default_sides(kind)),
        }
        der = Der(**fields, id=uuid4(), status="pending", created_at=self._now)
        _claim_meter_id(self._meter_ids, der, given.meter_id)
        self._places.apply(der, self._now, by_aggregator=self._caller.is_staff)
        self._session.add(der)
        audit.record(self._session, self._caller, "der.register", der.id, self._now, **fields)
        return der


def register_der(session: Session, caller: Caller, body: DerCreate, now: datetime) -> Der:
    caller.require("owner", "aggregator")
    registrar = Registrar(session, caller, get_pool(session, caller, body.pool_id), now)
    der = registrar.register(_owner_of_new_der(session, caller, body), body)
    session.flush()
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


def update_der(session: Session, caller: Caller, der_id: UUID, body: DerUpdate, now: datetime) -> DerOut:
    """An owner's change to what the DER can do needs a new approval, since others are paid on it too."""
    caller.require("owner", "aggregator")
    given = body.model_dump(exclude_unset=True)
    # A retired DER keeps its meter id for its last actuals, until the aggregator frees it for another.
    frees_meter_id = caller.is_staff and given == {"meter_id": None}
    pool, der = _lock_der(session, caller, der_id, even_if_retired=frees_meter_id)
    changes = {name: value for name, value in given.items() if value != getattr(der, name)}
    needs_review = caller.role == "owner" and not pool.settings.auto_approve
    if "meter_id" in changes:
        if needs_review and der.approved_data is not None:
            raise Forbidden(
                "The meter id decides which readings this DER is paid on, so only the aggregator can "
                "change it once the DER has been approved."
            )
        _claim_meter_id(_meter_ids(session, pool), der, changes["meter_id"])
    if not changes.keys().isdisjoint(_RATINGS):
        former = {name: getattr(der, name) for name in _RATINGS} | {"until": now.isoformat()}
        der.former_ratings = [*der.former_ratings, former]
    for name, value in changes.items():
        if value is None and name not in _MAY_BE_CLEARED:
            raise Invalid(f"{name} cannot be empty.", field=name)
        setattr(der, name, value)
    if needs_review and not changes.keys().isdisjoint(REVIEWED):
        der.status, der.approved_at = "pending", None
    elif der.approved_at is not None:
        der.approved_data = der.reviewed_data
    audit.record(session, caller, "der.update", der.id, now, **changes)
    return _present_change(session, der, now, bears_on_bids=bool(changes.keys() - {"name", "meter_id"}))


def highest_ratings(der: Der, since: datetime) -> Der:
    """An unsaved stand-in with the most power and energy that the DER has been registered with since then."""
    formers = [former for former in der.former_ratings if datetime.fromisoformat(former["until"]) >= since]
    highest = {
        name: max(filter(None, [getattr(der, name), *(former[name] for former in formers)]), default=None)
        for name in _RATINGS
    }
    return Der(kind=der.kind, **highest)


def approve_der(
    session: Session, caller: Caller, der_id: UUID, now: datetime, revision: str | None = None
) -> Der:
    """`revision` is that of the DER as it was reviewed."""
    caller.require("aggregator")
    pool, der = _lock_der(session, caller, der_id)
    _approve(session, caller, Places(session, pool), der, revision, now)
    return der


def approve_ders(
    session: Session, caller: Caller, pool_id: UUID, body: Approvals, now: datetime
) -> list[Der]:
    """All or none."""
    caller.require("aggregator")
    pool = lock_pool(session, get_pool(session, caller, pool_id))
    asked = Der.id.in_([one.id for one in body.ders])
    found = {der.id: der for der in session.scalars(select(Der).where(Der.pool_id == pool.id, asked))}
    places = Places(session, pool)
    for one in body.ders:
        if one.id not in found:
            raise Invalid(f"This pool has no DER with the id {one.id}.", field="ders")
        if found[one.id].status == "retired":
            raise Conflict(f"{found[one.id].name} has been retired since you reviewed it.")
        _approve(session, caller, places, found[one.id], one.revision, now)
    return [found[one.id] for one in body.ders]


def _approve(
    session: Session, caller: Caller, places: Places, der: Der, revision: str | None, now: datetime
) -> None:
    if revision not in (None, der.revision):
        raise Conflict(f"{der.name} has changed since you reviewed it. Review it again.")
    if der.status == "pending":
        places.admit(der, now)
        audit.record(session, caller, "der.approve", der.id, now, **der.reviewed_data)


def set_paused(session: Session, caller: Caller, der_id: UUID, paused: bool, now: datetime) -> DerOut:
    caller.require("owner", "aggregator")
    pool, der = _lock_der(session, caller, der_id)
    if der.status == "pending":
        raise Conflict("This DER is not approved yet.")
    held_by_aggregator = der.paused_by == "aggregator"
    if paused:
        der.status = "paused"
        der.paused_by = "aggregator" if caller.is_staff or held_by_aggregator else "owner"
    elif der.status == "paused":
        if held_by_aggregator and not caller.is_staff:
            raise Forbidden("The aggregator paused this DER, so only the aggregator can resume it.")
        check_size(pool.settings, count_active_ders(session, pool.id) + 1)
        der.status, der.paused_by = "active", None
    audit.record(session, caller, "der.pause" if paused else "der.resume", der.id, now)
    return _present_change(session, der, now, bears_on_bids=paused)


def retire_der(session: Session, caller: Caller, der_id: UUID, now: datetime) -> DerOut:
    caller.require("owner", "aggregator")
    _, der = _lock_der(session, caller, der_id, even_if_retired=True)
    if der.status != "retired":
        der.status, der.paused_by = "retired", None
        if der.approved_data is None:
            der.meter_id = None  # it was only a claim, and no day needs its actuals
        audit.record(session, caller, "der.retire", der.id, now)
    return _present_change(session, der, now, bears_on_bids=True)


def _present_change(session: Session, der: Der, now: datetime, *, bears_on_bids: bool) -> DerOut:
    shown = DerOut.model_validate(der)
    if bears_on_bids and der.approved_data is not None:
        shown.notices = standing_bid_notices(session, der.pool_id, now)
    return shown


def _lock_der(
    session: Session, caller: Caller, der_id: UUID, *, even_if_retired: bool = False
) -> tuple[Pool, Der]:
    der = get_der(session, caller, der_id)
    pool = lock_pool(session, session.get_one(Pool, der.pool_id))
    session.refresh(der)
    if der.status == "retired" and not even_if_retired:
        raise Conflict("This DER is retired, and cannot be changed.")
    return pool, der


def _meter_ids(session: Session, pool: Pool) -> dict[str, UUID]:
    """Their DERs, whatever the case of their letters, which files do not keep. The pool must be locked."""
    rows = session.execute(
        select(Der.meter_id, Der.id).where(Der.pool_id == pool.id, Der.meter_id.is_not(None))
    )
    return {str(meter_id).casefold(): der_id for meter_id, der_id in rows}


def _claim_meter_id(meter_ids: dict[str, UUID], der: Der, meter_id: str | None) -> None:
    if meter_id and meter_ids.setdefault(meter_id.casefold(), der.id) != der.id:
        raise Conflict(
            f"Another DER in this pool has the `meter_id` {meter_id}. If that is a mistake, or that DER is "
            "retired, the aggregator can clear it there."
        )


def _owner_of_new_der(session: Session, caller: Caller, body: DerCreate) -> UUID:
    if caller.owner_id is not None:
        if body.owner_id not in (None, caller.owner_id):
            raise Forbidden("An owner can register only its own DERs.")
        return caller.owner_id
    if body.owner_id is None or session.get(Membership, (body.owner_id, body.pool_id)) is None:
        raise Invalid("Name an owner who has joined this pool.", field="owner_id")
    return body.owner_id
