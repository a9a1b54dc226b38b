"""Registering a DER, changing it, and its standing availability."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Literal
from uuid import UUID

from fastapi import APIRouter, Response

from app.dashboard.formats import for_people
from app.dashboard.forms import Form
from app.dashboard.listing import EVERYTHING
from app.dashboard.pages.ders import open_der
from app.dashboard.urls import url
from app.dashboard.visit import SignedIn, Submitted, Visit
from app.engine.scenarios.inputs import WEATHER_KINDS
from app.forecasts import standing
from app.forecasts.schemas.standing import StandingBody
from app.platform.errors import NotFound
from app.platform.schemas import Body
from app.registry import ders
from app.registry.models import Der
from app.registry.owners import list_owners
from app.registry.schemas.ders import DerCreate, DerOut, DerUpdate

router = APIRouter()

Change = Literal["approve", "pause", "resume", "retire"]


class _Constant(Body):
    power_mw: float
    energy_mwh: float | None = None


@router.get("/pools/{pool_id}/ders/new")
def new_der_page(visit: SignedIn, pool_id: UUID) -> Response:
    visit.caller.require("owner", "aggregator")
    return _show_new(visit, pool_id, Form({"kind": "wind", "firm_share": "1"}))


@router.post("/pools/{pool_id}/ders/new")
def register_der(visit: SignedIn, form: Submitted, pool_id: UUID) -> Response:
    visit.caller.require("owner", "aggregator")
    with form.attempt(visit.session):
        der = ders.register_der(
            visit.session, visit.caller, form.parse(DerCreate, pool_id=pool_id, **_terms(form)), visit.now
        )
        return visit.done(f"{der.name} is registered.", url("ders", der.id))
    return _show_new(visit, pool_id, form)


@router.get("/ders/{der_id}/settings")
def settings_page(visit: SignedIn, der_id: UUID) -> Response:
    return _show_settings(visit, _to_change(visit, der_id), {})


@router.post("/ders/{der_id}/settings")
def save_settings(visit: SignedIn, form: Submitted, der_id: UUID) -> Response:
    der = _to_change(visit, der_id)
    with form.attempt(visit.session):
        emptied = {name: None for name in DerUpdate.model_fields if form.values.get(name, "-").strip() == ""}
        body = form.parse(DerUpdate, **emptied | _terms(form))
        saved = ders.update_der(visit.session, visit.caller, der.id, body, visit.now)
        waits = " The DER takes part once the aggregator has approved it." * (saved.status == "pending")
        return _done(visit, f"The changes are saved.{waits}", saved.notices, url("ders", der.id))
    return _show_settings(visit, der, {"der": form})


@router.post("/ders/{der_id}/status/{change}")
def change_status(visit: SignedIn, form: Submitted, der_id: UUID, change: Change) -> Response:
    der = _to_change(visit, der_id)
    asked = (visit.session, visit.caller, der.id)
    with visit.button(None) as response:
        if change == "approve":
            ders.approve_der(*asked, visit.now, form.values.get("revision", ""))
            still = " It stays paused." * (der.status == "paused")
            visit.done(f"{der.name} is approved.{still}")
        elif change == "retire":
            _done(visit, f"{der.name} is retired.", ders.retire_der(*asked, visit.now).notices)
        else:
            notices = ders.set_paused(*asked, change == "pause", visit.now).notices
            _done(visit, f"{der.name} is {change}d.", notices)
    return response


@router.post("/ders/{der_id}/free-meter-id")
def free_meter_id(visit: SignedIn, der_id: UUID) -> Response:
    visit.caller.require("aggregator")
    ders.update_der(visit.session, visit.caller, der_id, DerUpdate(meter_id=None), visit.now)
    return visit.done("The meter id is free for another DER.")


@router.post("/ders/{der_id}/standing")
def set_standing(visit: SignedIn, form: Submitted, der_id: UUID) -> Response:
    der = _to_change(visit, der_id)
    with form.attempt(visit.session):
        body = StandingBody(**form.parse(_Constant).model_dump())
        notes = standing.set_standing(visit.session, visit.caller, der.id, body, visit.now).notes
        return _done(visit, "The standing availability is set.", notes)
    return _show_settings(visit, der, {"standing": form})


@router.post("/ders/{der_id}/standing/withdraw")
def withdraw_standing(visit: SignedIn, der_id: UUID) -> Response:
    notices = standing.withdraw_standing(visit.session, visit.caller, der_id, visit.now)
    return _done(visit, "The standing availability is withdrawn.", notices)


def _done(visit: Visit, message: str, notices: Sequence[str], address: str | None = None) -> Response:
    return visit.done(" ".join([message, *map(for_people, notices)]), address, "warn" if notices else "good")


def _terms(form: Form) -> dict[str, object]:
    """One box holds both sides, and another a number or a word."""
    terms: dict[str, object] = {}
    if sides := form.values.get("sides"):
        terms["sides"] = sides.split()
    if form.values.get("holding_cost", "").strip().lower() == "spot":
        terms["holding_cost"] = "spot"
    return terms


def _to_change(visit: Visit, der_id: UUID) -> Der:
    visit.caller.require("owner", "aggregator")
    return open_der(visit, der_id)


def _show_new(visit: Visit, pool_id: UUID, form: Form) -> Response:
    owners = list_owners(visit.session, visit.caller, EVERYTHING, visit.pool(pool_id).id).items
    return visit.show("new_der", {"der": form}, owners={str(owner.id): owner.name for owner in owners})


def _show_settings(visit: Visit, der: Der, forms: dict[str, Form]) -> Response:
    held, filled = None, {"der": Form.of(DerOut.model_validate(der))}
    filled["der"].values["sides"] = " ".join(der.sides)
    with suppress(NotFound):
        held = standing.get_standing(visit.session, visit.caller, der.id)
        if not isinstance(held.power_mw, list) and not isinstance(held.energy_mwh, list):
            filled["standing"] = Form.of(held)
    return visit.show(
        "der_settings", filled | forms, der=der, held=held, may_stand=der.kind not in WEATHER_KINDS
    )
