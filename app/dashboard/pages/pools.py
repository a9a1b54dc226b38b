"""Creating a pool, and its settings."""

from typing import Any
from uuid import UUID

from fastapi import APIRouter, Response

from app.dashboard.forms import Form, validated
from app.dashboard.urls import url
from app.dashboard.visit import SignedIn, Submitted
from app.engine.choices import Rules
from app.engine.settings import PRESETS
from app.registry import pools
from app.registry.schemas.pools import PoolCreate, PoolUpdate

router = APIRouter()


@router.get("/pools/new")
def new_pool_page(visit: SignedIn) -> Response:
    visit.caller.require("aggregator")
    return visit.show("new_pool", {"pool": Form({"mode": "replay", "rules": "fingrid"})})


@router.post("/pools/new")
def create_pool(visit: SignedIn, form: Submitted) -> Response:
    visit.caller.require("aggregator")
    with form.attempt(visit.session):
        pool = pools.create_pool(
            visit.session,
            visit.caller,
            form.parse(PoolCreate, rules=form.values.get("rules", "fingrid")),
            visit.now,
        )
        return visit.done("The pool is created.", url("pools", pool.id))
    return visit.show("new_pool", {"pool": form})


@router.get("/pools/{pool_id}/settings")
def settings_page(visit: SignedIn, pool_id: UUID) -> Response:
    visit.caller.require_staff()
    pool = pools.present_pool(visit.pool(pool_id))
    form = Form.of(pool)
    if form.values.pop("market.mix", None) == "auto":
        form.values |= {"auto_mix": "True", "market.mix.ffr": "1", "market.mix.fcr_d_up": "1"}
    return visit.show("pool_settings", {"pool": form})


@router.post("/pools/{pool_id}/settings")
def save_settings(visit: SignedIn, form: Submitted, pool_id: UUID) -> Response:
    visit.caller.require("aggregator")
    pool = visit.pool(pool_id)
    with form.attempt(visit.session):
        pools.update_pool(
            visit.session, visit.caller, pool.id, _changes(form, pool.settings.rules), visit.now
        )
        return visit.done("The settings are saved.")
    return visit.show("pool_settings", {"pool": form})


def _changes(form: Form, rules: Rules) -> PoolUpdate:
    """A field that is left empty goes back to its default. A setting that has no field stays."""
    given = form.given()
    market: Any = given.get("market", {})
    if isinstance(market, dict) and given.get("rules", rules) != rules:
        # Other rules bring their own values, in place of those that the page was filled with.
        given["market"] = {name: value for name, value in market.items() if name not in PRESETS[rules]}
    elif isinstance(market, dict):
        unticked = {name: False for name, value in PRESETS[rules].items() if isinstance(value, bool)}
        given["market"] = unticked | market | ({"mix": "auto"} if "auto_mix" in given else {})
    wanted = validated(
        PoolCreate, {name: value for name, value in given.items() if name in PoolUpdate.model_fields}
    )
    shown = {name.partition(".")[0] for name in form.values} | {"auto_approve"}  # unticked, it is not sent
    return PoolUpdate.model_validate(wanted.model_dump(include=shown & PoolUpdate.model_fields.keys()))
