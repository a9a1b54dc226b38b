"""Routes for pools."""

from uuid import UUID

from app.platform.paging import Page, Paging
from app.platform.web import Db, Now, make_router
from app.registry import pools
from app.registry.auth import Who
from app.registry.schemas.pools import PoolCreate, PoolOut, PoolUpdate

router = make_router("Pools")


@router.post("/pools", status_code=201)
def create_pool(body: PoolCreate, session: Db, caller: Who, now: Now) -> PoolOut:
    """Aggregator only. Every setting but the name has a default."""
    return pools.present_pool(pools.create_pool(session, caller, body, now))


@router.get("/pools")
def list_pools(session: Db, caller: Who, page: Paging) -> Page[PoolOut]:
    """An owner sees the pools that it has joined."""
    return pools.list_pools(session, caller, page)


@router.get("/pools/{pool_id}")
def get_pool(pool_id: UUID, session: Db, caller: Who) -> PoolOut:
    """A pool and its settings, for staff and its owners."""
    return pools.present_pool(pools.get_pool(session, caller, pool_id))


@router.patch("/pools/{pool_id}")
def update_pool(pool_id: UUID, body: PoolUpdate, session: Db, caller: Who, now: Now) -> PoolOut:
    """Aggregator only. Days that are already bid keep their settings."""
    return pools.present_pool(pools.update_pool(session, caller, pool_id, body, now))
