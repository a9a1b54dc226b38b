"""Pools and their settings."""

from datetime import datetime
from uuid import UUID

from pydantic import ValidationError
from sqlalchemy import Select, func, select
from sqlalchemy.orm import Session

from app.engine.choices import MAX_EXACT_DERS, MAX_FIXED_FILTER_DERS
from app.engine.settings import PRESETS
from app.platform.errors import Conflict, Invalid, NotFound
from app.platform.paging import Page, PageRequest, paginate
from app.platform.problems import describe, field_errors
from app.registry import audit
from app.registry.access import Caller
from app.registry.models import Der, Membership, Pool
from app.registry.schemas.pools import PoolCreate, PoolOut, PoolSettings, PoolUpdate
from app.registry.terms import record_change, terms_of

_BESIDE_SETTINGS = {"name", "mode", "display_timezone"}


def create_pool(
    session: Session, caller: Caller, body: PoolCreate, now: datetime, *, generated: bool = False
) -> Pool:
    caller.require("aggregator")
    settings = body.model_dump(mode="json", exclude=_BESIDE_SETTINGS)
    columns = body.model_dump(include=_BESIDE_SETTINGS)
    pool = Pool(**columns, stored_settings=settings, generated=generated, created_at=now)
    session.add(pool)
    session.flush()
    audit.record(session, caller, "pool.create", pool.id, now, **columns, **settings)
    return pool


def visible_pools(caller: Caller) -> Select[Pool]:
    if caller.is_staff:
        return select(Pool)
    return select(Pool).join(Membership).where(Membership.owner_id == caller.owner_id)


def get_pool(session: Session, caller: Caller, pool_id: UUID) -> Pool:
    pool = session.scalar(visible_pools(caller).where(Pool.id == pool_id))
    if pool is None:
        raise NotFound("There is no such pool.")
    return pool


def list_pools(session: Session, caller: Caller, page: PageRequest) -> Page[PoolOut]:
    return paginate(session, visible_pools(caller), [Pool.serial], page, present_pool)


def update_pool(session: Session, caller: Caller, pool_id: UUID, body: PoolUpdate, now: datetime) -> Pool:
    """Change the fields that are given. Days that are already bid keep the settings that they froze."""
    caller.require("aggregator")
    pool = lock_pool(session, get_pool(session, caller, pool_id))
    terms_before = terms_of(pool)
    changes = body.model_dump(mode="json", exclude_unset=True)
    merged = pool.stored_settings | {name: getattr(pool, name) for name in _BESIDE_SETTINGS} | changes
    if body.market is not None or "market" not in changes:
        supplied = PRESETS[body.rules] if body.rules else {}
        merged["market"] = pool.stored_settings["market"] | supplied | changes.get("market", {})
    try:
        settings = PoolCreate.model_validate(merged)
    except ValidationError as error:
        faults = field_errors(error.errors())
        raise Invalid(describe(faults), field=faults[0].field) from None
    check_size(settings, count_active_ders(session, pool.id))
    pool.name, pool.display_timezone = settings.name, settings.display_timezone
    pool.stored_settings = settings.model_dump(mode="json", exclude=_BESIDE_SETTINGS)
    record_change(session, pool, terms_before, now)
    audit.record(session, caller, "pool.update", pool.id, now, **changes)
    return pool


def lock_pool(session: Session, pool: Pool) -> Pool:
    """Keep the pool's settings and its active DERs as they are until the transaction ends."""
    session.refresh(pool, with_for_update={"key_share": True})
    return pool


def count_active_ders(session: Session, pool_id: UUID) -> int:
    return session.scalar(select(func.count()).where(Der.pool_id == pool_id, Der.status == "active")) or 0


def check_size(settings: PoolSettings, ders: int) -> None:
    """Refuse now what the bid job could not compute later."""
    if settings.controller == "fixed_filters" and ders > MAX_FIXED_FILTER_DERS:
        raise Conflict(
            f"The controller fixed_filters takes at most {MAX_FIXED_FILTER_DERS} DERs, "
            f"and the pool would have {ders}. Use the controller adaptive."
        )
    if settings.allocation_rule == "nucleolus" and ders > MAX_EXACT_DERS:
        raise Conflict(
            f"The rule nucleolus takes at most {MAX_EXACT_DERS} DERs, "
            f"and the pool would have {ders}. Use the rule auto."
        )


def present_pool(pool: Pool) -> PoolOut:
    return PoolOut(
        id=pool.id,
        name=pool.name,
        mode=pool.mode,
        display_timezone=pool.display_timezone,
        generated=pool.generated,
        created_at=pool.created_at,
        warnings=pool.settings.cautions,
        **pool.stored_settings,
    )
