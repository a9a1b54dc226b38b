"""Routes for invitations and owners."""

from uuid import UUID

from fastapi import Request

from app.platform.paging import Page, Paging
from app.platform.web import Db, Now, make_router
from app.registry import owners
from app.registry.attempts import limit_failures
from app.registry.auth import Who
from app.registry.owner_details import present_owner
from app.registry.pools import present_pool
from app.registry.schemas.owners import (
    InviteCreate,
    InviteCreated,
    InviteOut,
    MembershipCreate,
    OwnerCreate,
    OwnerCreated,
    OwnerOut,
    OwnerUpdate,
)
from app.registry.schemas.pools import PoolOut

router = make_router("Owners")


@router.post("/pools/{pool_id}/invites", status_code=201)
def create_invite(
    pool_id: UUID, session: Db, caller: Who, now: Now, body: InviteCreate | None = None
) -> InviteCreated:
    """Aggregator only. Without a body, the code admits one owner within 14 days."""
    return owners.create_invite(session, caller, pool_id, body or InviteCreate(), now)


@router.get("/pools/{pool_id}/invites")
def list_invites(pool_id: UUID, session: Db, caller: Who, page: Paging) -> Page[InviteOut]:
    """Staff only. Newest first."""
    return owners.list_invites(session, caller, pool_id, page)


@router.post("/invites/{invite_id}/revoke")
def revoke_invite(invite_id: UUID, session: Db, caller: Who, now: Now) -> InviteOut:
    """Aggregator only. Owners who have joined stay."""
    return owners.revoke_invite(session, caller, invite_id, now)


@router.post("/owners", status_code=201)
def create_owner(body: OwnerCreate, request: Request, session: Db, now: Now) -> OwnerCreated:
    """Accept an invitation, and get a key. Needs no key."""
    with limit_failures(request):
        return owners.create_owner(session, body, now)


@router.get("/owners")
def list_owners(session: Db, caller: Who, page: Paging, pool_id: UUID | None = None) -> Page[OwnerOut]:
    """An owner sees only itself."""
    return owners.list_owners(session, caller, page, pool_id)


@router.get("/owners/{owner_id}")
def get_owner(owner_id: UUID, session: Db, caller: Who) -> OwnerOut:
    """For staff, and for that owner."""
    return present_owner(caller, owners.get_owner(session, caller, owner_id))


@router.patch("/owners/{owner_id}")
def update_owner(owner_id: UUID, body: OwnerUpdate, session: Db, caller: Who, now: Now) -> OwnerOut:
    """For the aggregator, and for that owner. A changed IBAN is flagged at the next payout."""
    return present_owner(caller, owners.update_owner(session, caller, owner_id, body, now))


@router.post("/memberships", status_code=201)
def join_pool(body: MembershipCreate, request: Request, session: Db, caller: Who, now: Now) -> PoolOut:
    """An owner who has a key accepts an invitation to a further pool."""
    with limit_failures(request):
        return present_pool(owners.join_pool(session, caller, body, now))
