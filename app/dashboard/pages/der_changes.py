"""Registering a DER, changing it, and its standing availability."""

from contextlib import suppress
from typing import Literal
from uuid import UUID

from fastapi import APIRouter, Response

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
            visit.session, visit.caller, form.parse(DerCreate, pool_id=pool_id), visit.now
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
        ders.update_der(visit.session, visit.caller, der.id, form.parse(DerUpdate, **emptied), visit.now)
        return visit.done("The changes are saved.", url("ders", der.id))
    return _show_settings(visit, der, {"der": form})


@router.post("/ders/{der_id}/status/{change}")
def change_status(visit: SignedIn, der_id: UUID, change: Change) -> Response:
    der = _to_change(visit, der_id)
    asked = (visit.session, visit.caller, der.id)
    with visit.button(f"{der.name} is {change}d.") as response:
        if change == "approve":
            ders.approve_der(*asked, visit.now)
        elif change == "retire":
            ders.retire_der(*asked, visit.now)
        else:
            ders.set_paused(*asked, change == "pause", visit.now)
    return response


@router.post("/ders/{der_id}/standing")
def set_standing(visit: SignedIn, form: Submitted, der_id: UUID) -> Response:
    der = _to_change(visit, der_id)
    with form.attempt(visit.session):
        body = StandingBody(**form.parse(_Constant).model_dump())
        notes = standing.set_standing(visit.session, visit.caller, der.id, body, visit.now).notes
        return visit.done(" ".join(["The standing availability is set.", *notes]))
    return _show_settings(visit, der, {"standing": form})


@router.post("/ders/{der_id}/standing/withdraw")
def withdraw_standing(visit: SignedIn, der_id: UUID) -> Response:
    standing.withdraw_standing(visit.session, visit.caller, der_id, visit.now)
    return visit.done("The standing availability is withdrawn.")


def _to_change(visit: Visit, der_id: UUID) -> Der:
    visit.caller.require("owner", "aggregator")
    return open_der(visit, der_id)


def _show_new(visit: Visit, pool_id: UUID, form: Form) -> Response:
    owners = list_owners(visit.session, visit.caller, EVERYTHING, visit.pool(pool_id).id).items
    return visit.show("new_der", {"der": form}, owners={str(owner.id): owner.name for owner in owners})


def _show_settings(visit: Visit, der: Der, forms: dict[str, Form]) -> Response:
    held, filled = None, {"der": Form.of(DerOut.model_validate(der))}
    with suppress(NotFound):
        held = standing.get_standing(visit.session, visit.caller, der.id)
        if not isinstance(held.power_mw, list) and not isinstance(held.energy_mwh, list):
            filled["standing"] = Form.of(held)
    return visit.show(
        "der_settings", filled | forms, der=der, held=held, may_stand=der.kind not in WEATHER_KINDS
    )
