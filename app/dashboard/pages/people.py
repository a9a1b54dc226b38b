"""People who sign in by a link."""

from uuid import UUID

from fastapi import APIRouter, Response

from app.dashboard.forms import Form
from app.dashboard.listing import EVERYTHING, by_name, sliced
from app.dashboard.pages.owners import link_to_pass_on
from app.dashboard.urls import url
from app.dashboard.visit import SignedIn, Submitted, Visit
from app.mail.outbox import mail_is_set_up
from app.registry import people
from app.registry.models import ApiKey
from app.registry.owners import list_owners
from app.registry.person_models import Person
from app.registry.schemas.people import PersonCreate
from app.registry.sign_in import PASSED_ON_DAYS

router = APIRouter()

_FOR_OWNER = "owner:"  # one list offers the staff's roles and the owners


@router.get("/people")
def people_page(visit: SignedIn, owner: str = "") -> Response:
    return _show(visit, Form({"access": _FOR_OWNER + owner}))


@router.post("/people")
def invite(visit: SignedIn, form: Submitted) -> Response:
    visit.caller.require("aggregator", "owner")
    role, _, owner_id = form.values.get("access", "owner").partition(":")
    with form.attempt(visit.session, blame="access" if "access" in form.values else ""):
        body = form.parse(PersonCreate, role=role, owner_id=owner_id or None)
        person = people.invite_person(visit.session, visit.caller, body, visit.now)
        if person.link is None:
            return visit.done(f"An invitation is on its way to {person.email}.", url("people"))
        return _show(visit, Form(), (person.name, person.link))
    return _show(visit, form)


@router.post("/people/{person_id}/link")
def make_link(visit: SignedIn, person_id: UUID) -> Response:
    with visit.button(None) as refused:
        link = people.make_link(visit.session, visit.caller, person_id, visit.now).link
        return _show(visit, Form(), (visit.session.get_one(Person, person_id).name, link))
    return refused


@router.post("/people/{person_id}/remove")
def remove(visit: SignedIn, person_id: UUID) -> Response:
    person = people.remove_person(visit.session, visit.caller, person_id, visit.now)
    done = f"{person.name} is removed, and signed out everywhere."
    if not person.key_ids:
        return visit.done(done)
    keys = ", ".join(visit.session.get_one(ApiKey, key_id).name for key_id in person.key_ids)
    return visit.done(
        f"{done} Keys that they made work until you revoke them under Keys: {keys}.", tone="warn"
    )


def _show(visit: Visit, form: Form, new: tuple[str, str] | None = None) -> Response:
    asked = (visit.session, visit.caller, EVERYTHING)
    everyone = people.list_people(*asked).items
    everyone.sort(key=lambda person: (person.removed_at is not None, person.role == "owner"))
    owner_names = {owner.id: owner.name for owner in list_owners(*asked).items}
    return visit.show(
        "people",
        {"person": form},
        people=sliced(visit, everyone, name_of=by_name),
        owner_names=owner_names,
        for_owners={f"{_FOR_OWNER}{owner_id}": f"Acts for {name}" for owner_id, name in owner_names.items()},
        secret=new and (f"Sign-in link for {new[0]}", link_to_pass_on(visit, new[1])),
        link_days=PASSED_ON_DAYS,
        by_mail=mail_is_set_up(),
    )
