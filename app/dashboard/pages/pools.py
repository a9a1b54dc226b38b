"""Creating a pool, and its settings."""

from typing import Any
from uuid import UUID

from fastapi import APIRouter, Response

from app.dashboard.forms import Form, validated
from app.dashboard.urls import url
from app.dashboard.visit import SignedIn, Submitted
from app.registry import pools
from app.registry.schemas.pools import PoolCreate, PoolUpdate

router = APIRouter()


@router.get("/pools/new")
def new_pool_page(visit: SignedIn) -> Response:
    visit.caller.require("aggregator")
    return visit.show("new_pool", {"pool": Form({"mode": "replay"})})


@router.post("/pools/new")
def create_pool(visit: SignedIn, form: Submitted) -> Response:
    visit.caller.require("aggregator")
    with form.attempt(visit.session):
        pool = pools.create_pool(visit.session, visit.caller, form.parse(PoolCreate), visit.now)
        return visit.done("The pool is created.", url("pools", pool.id))
    return visit.show("new_pool", {"pool": form})


@router.get("/pools/{pool_id}/settings")
def settings_page(visit: SignedIn, pool_id: UUID) -> Response:
    visit.caller.require_staff()
    pool = pools.present_pool(visit.pool(pool_id))
    form = Form.of(pool)
    if form.values.pop("market.mix", None) == "auto":
        form.values["auto_mix"] = "True"
    return visit.show("pool_settings", {"pool": form})


@router.post("/pools/{pool_id}/settings")
def save_settings(visit: SignedIn, form: Submitted, pool_id: UUID) -> Response:
    visit.caller.require("aggregator")
    pool = visit.pool(pool_id)
    with form.attempt(visit.session):
        pools.update_pool(visit.session, visit.caller, pool.id, _changes(form), visit.now)
        return visit.done("The settings are saved. Days that are already bid keep theirs.")
    return visit.show("pool_settings", {"pool": form})


def _changes(form: Form) -> PoolUpdate:
    """A field that is left empty goes back to its default. A setting that has no field stays."""
    given = form.given()
    market: Any = given.get("market", {})
    if "auto_mix" in given and isinstance(market, dict):
        market["mix"] = "auto"
    wanted = validated(
        PoolCreate, {name: value for name, value in given.items() if name in PoolUpdate.model_fields}
    )
    shown = {name.partition(".")[0] for name in form.values} | {"auto_approve"}  # unticked, it is not sent
    return PoolUpdate.model_validate(wanted.model_dump(include=shown & PoolUpdate.model_fields.keys()))
