"""Routes for a pool's terms."""

from typing import Annotated
from uuid import UUID

from fastapi import Query, Request

from app.platform.paging import Page, Paging
from app.platform.web import Db, Now, make_router
from app.registry import acceptance, owners
from app.registry.attempts import limit_failures
from app.registry.auth import Who
from app.registry.schemas.owners import InviteCode
from app.registry.schemas.terms import AcceptanceOut, TermsAccept, TermsOffer, TermsOut

router = make_router("Owners")


@router.get("/terms")
def get_offered_terms(
    invite_code: Annotated[InviteCode, Query()], request: Request, session: Db, now: Now
) -> TermsOffer:
    """The terms of the pool that an invitation is for. Needs no key, and does not use the invitation up."""
    with limit_failures(request):
        return owners.terms_on_offer(session, invite_code, now)


@router.get("/pools/{pool_id}/terms")
def get_terms(pool_id: UUID, session: Db, caller: Who) -> TermsOut:
    """What owners earn and risk in this pool, and how that has changed."""
    return acceptance.get_terms(session, caller, pool_id)


@router.post("/pools/{pool_id}/terms/accept")
def accept_terms(pool_id: UUID, body: TermsAccept, session: Db, caller: Who, now: Now) -> AcceptanceOut:
    """An owner accepts the present version. Changed terms apply to later bids whether or not it does."""
    return acceptance.accept_terms(session, caller, pool_id, body.version, now)


@router.get("/pools/{pool_id}/terms/acceptances")
def list_acceptances(pool_id: UUID, session: Db, caller: Who, page: Paging) -> Page[AcceptanceOut]:
    """Who accepted which words, newest first. An owner sees only its own."""
    return acceptance.list_acceptances(session, caller, pool_id, page)
