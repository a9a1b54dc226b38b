"""A pool's owners and invitations, and an owner's details."""

from collections import Counter
from urllib.parse import urljoin
from uuid import UUID

from fastapi import APIRouter, Response
from stdnum import iban

from app.dashboard.forms import Form
from app.dashboard.listing import EVERYTHING, by_name, sliced
from app.dashboard.urls import url
from app.dashboard.visit import SignedIn, Submitted, Visit
from app.mail.links import public_address
from app.mail.outbox import mail_is_set_up
from app.registry import keys, owners
from app.registry.acceptance import list_acceptances
from app.registry.ders import list_ders
from app.registry.owner_details import present_owner
from app.registry.schemas.keys import KeyCreate
from app.registry.schemas.owners import InviteCreate, OwnerCreate, OwnerUpdate
from app.registry.terms import version_of

router = APIRouter()

_OWNERS = "/pools/{pool_id}/owners"
_DETAILS = ("name", "email", "business_id", "iban")


@router.get(_OWNERS)
def owners_page(visit: SignedIn, pool_id: UUID) -> Response:
    return _show(visit, pool_id, {})


@router.post(f"{_OWNERS}/invite")
def invite(visit: SignedIn, form: Submitted, pool_id: UUID) -> Response:
    visit.caller.require("aggregator")
    with form.attempt(visit.session):
        made = owners.create_invite(visit.session, visit.caller, pool_id, form.parse(InviteCreate), visit.now)
        if made.mailed:
            return visit.done(
                f"An invitation is on its way to {made.email}.", url("pools", pool_id, "owners")
            )
        link = link_to_pass_on(visit, public_address(url("join", code=made.code)))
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


@router.get("/owners/{owner_id}")
def details_page(visit: SignedIn, owner_id: UUID) -> Response:
    owner = present_owner(visit.caller, owners.get_owner(visit.session, visit.caller, owner_id))
    values = {name: getattr(owner, name) or "" for name in _DETAILS}
    if owner.iban_ending:
        values["iban"] = iban.format(owner.iban) if owner.iban else f"Ends in {owner.iban_ending}"
    form = Form(values | {f"shown.{name}": value for name, value in values.items()})
    return visit.show("owner", {"owner": form}, owner=owner, fields=_DETAILS)


@router.post("/owners/{owner_id}")
def save_details(visit: SignedIn, form: Submitted, owner_id: UUID) -> Response:
    visit.caller.require("aggregator", "owner")
    owner = present_owner(visit.caller, owners.get_owner(visit.session, visit.caller, owner_id))
    # Only what was edited, so that a page left open does not bring an old bank account back.
    typed = {name: form.values[name] for name in _DETAILS if name in form.values}
    edited = {
        name: text.strip() or None for name, text in typed.items() if text != form.values.get(f"shown.{name}")
    }
    with form.attempt(visit.session):
        owners.update_owner(visit.session, visit.caller, owner.id, OwnerUpdate(**edited), visit.now)
        return visit.done("The details are saved.", url("owners", owner.id))
    return visit.show("owner", {"owner": form}, owner=owner, fields=_DETAILS)


def link_to_pass_on(visit: Visit, link: str) -> str:
    """Without `DVPP_PUBLIC_URL` it is a path, and gets the address that its maker is looking at.

    That address is shown only to whoever sent it. Nothing that is mailed depends on it.
    """
    return urljoin(str(visit.request.url), link)


def _show(
    visit: Visit, pool_id: UUID, forms: dict[str, Form], secret: tuple[str, str] | None = None
) -> Response:
    session, caller, pool = visit.session, visit.caller, visit.pool(pool_id)
    invites = owners.list_invites(session, caller, pool.id, EVERYTHING).items
    ders = list_ders(session, caller, EVERYTHING, pool.id).items
    acceptances = list_acceptances(session, caller, pool.id, EVERYTHING).items
    return visit.show(
        "owners",
        {"invite": Form.of(InviteCreate())} | forms,
        secret=secret,
        by_mail=mail_is_set_up(),
        terms_version=version_of(session, pool.id),
        accepted_versions={one.owner_id: one.version for one in reversed(acceptances)},
        owners=sliced(visit, owners.list_owners(session, caller, EVERYTHING, pool.id).items, name_of=by_name),
        der_counts=Counter(der.owner_id for der in ders if der.status != "retired"),
        invites=sliced(
            visit, [one for one in invites if one.uses_left and one.expires_at > visit.now], "invites"
        ),
    )
