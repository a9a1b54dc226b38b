"""API keys, which also sign in here."""

from uuid import UUID

from fastapi import APIRouter, Response

from app.dashboard.forms import Form
from app.dashboard.listing import EVERYTHING, by_name, sliced
from app.dashboard.visit import SignedIn, Submitted, Visit
from app.registry import keys
from app.registry.schemas.keys import KeyCreate, KeyCreated

router = APIRouter()


@router.get("/keys")
def keys_page(visit: SignedIn) -> Response:
    return _show(visit, Form())


@router.post("/keys")
def create_key(visit: SignedIn, form: Submitted) -> Response:
    visit.caller.require("aggregator", "owner")
    with form.attempt(visit.session):
        return _show(
            visit, Form(), keys.create_key(visit.session, visit.caller, form.parse(KeyCreate), visit.now)
        )
    return _show(visit, form)


@router.post("/keys/{key_id}/rotate")
def rotate_key(visit: SignedIn, key_id: UUID) -> Response:
    with visit.button(None) as refused:
        key = keys.rotate_key(visit.session, visit.caller, key_id, visit.now)
        if key_id == visit.caller.key_id:
            visit.browser.key_id = key.id  # this browser goes on; any other with the old key is signed out
        return _show(visit, Form(), key)
    return refused


@router.post("/keys/{key_id}/revoke")
def revoke_key(visit: SignedIn, key_id: UUID) -> Response:
    return visit.done(
        f"The key of {keys.revoke_key(visit.session, visit.caller, key_id, visit.now).name} is revoked."
    )


def _show(visit: Visit, form: Form, new: KeyCreated | None = None) -> Response:
    every = keys.list_keys(visit.session, visit.caller, EVERYTHING).items
    every.sort(key=lambda key: (key.revoked_at is not None, key.role == "owner"))
    return visit.show(
        "keys",
        {"key": form},
        keys=sliced(visit, every, name_of=by_name),
        new=new,
        own_id=visit.browser.key_id,
    )
