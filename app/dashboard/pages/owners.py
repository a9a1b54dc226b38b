"""A pool's owners and invitations."""

from collections import Counter
from uuid import UUID

from fastapi import APIRouter, Response

from app.dashboard.forms import Form
from app.dashboard.listing import EVERYTHING, by_name, sliced
from app.dashboard.urls import url
from app.dashboard.visit import SignedIn, Submitted, Visit
from app.registry import keys, owners
from app.registry.ders import list_ders
from app.registry.schemas.keys import KeyCreate
from app.registry.schemas.owners import InviteCreate, OwnerCreate

router = APIRouter()

_OWNERS = "/pools/{pool_id}/owners"


@router.get(_OWNERS)
def owners_page(visit: SignedIn, pool_id: UUID) -> Response:
    return _show(visit, pool_id, {})


@router.post(f"{_OWNERS}/invite")
def invite(visit: SignedIn, form: Submitted, pool_id: UUID) -> Response:
    visit.caller.require("aggregator")
    with form.attempt(visit.session):
        code = owners.create_invite(
            visit.session, visit.caller, pool_id, form.parse(InviteCreate), visit.now
        ).code
        link = str(visit.request.url.replace(path=url("join"), query=f"code={code}"))
        return _show(visit, pool_id, {}, ("Invitation link", link))
    return _show(visit, pool_id, {"invite": form})


@router.post(f"{_OWNERS}/add")
def add_owner(visit: SignedIn, form: Submitted, pool_id: UUID) -> Response:
    """The aggregator accepts its own invitation, for an owner whose DERs it looks after."""
    with form.attempt(visit.session):
        note = InviteCreate(note=f"Added by {visit.caller.name}"[:200])
        code = owners.create_invite(visit.session, visit.caller, pool_id, note, visit.now).code
        owner = owners.create_owner(visit.session, form.parse(OwnerCreate, invite_code=code), visit.now)
        return _show(visit, pool_id, {}, (f"The key of {owner.name}", owner.api_key))
    return _show(visit, pool_id, {"owner": form})


@router.post(f"{_OWNERS}/{{owner_id}}/keys")
def give_key(visit: SignedIn, pool_id: UUID, owner_id: UUID) -> Response:
    visit.caller.require("aggregator")
    owner = owners.get_owner(visit.session, visit.caller, owner_id)
    body = KeyCreate(role="owner", name=owner.name, owner_id=owner.id)
    key = keys.create_key(visit.session, visit.caller, body, visit.now)
    return _show(visit, pool_id, {}, (f"A new key for {owner.name}", key.api_key))


@router.post("/invites/{invite_id}/revoke")
def revoke_invite(visit: SignedIn, invite_id: UUID) -> Response:
    owners.revoke_invite(visit.session, visit.caller, invite_id, visit.now)
    return visit.done("The invitation is withdrawn.")


def _show(
    visit: Visit, pool_id: UUID, forms: dict[str, Form], secret: tuple[str, str] | None = None
) -> Response:
    session, caller, pool = visit.session, visit.caller, visit.pool(pool_id)
    invites = owners.list_invites(session, caller, pool.id, EVERYTHING).items
    ders = list_ders(session, caller, EVERYTHING, pool.id).items
    return visit.show(
        "owners",
        {"invite": Form.of(InviteCreate())} | forms,
        secret=secret,
        owners=sliced(visit, owners.list_owners(session, caller, EVERYTHING, pool.id).items, name_of=by_name),
        der_counts=Counter(der.owner_id for der in ders if der.status != "retired"),
        invites=sliced(
            visit, [one for one in invites if one.uses_left and one.expires_at > visit.now], "invites"
        ),
    )
