"""Every route, with every role, without a key, and with another owner's ids."""

import logging
import re
from contextlib import nullcontext

import pytest
from fastapi.routing import iter_route_contexts
from sqlalchemy import text

from app.api.application import create_api
from app.platform.database import transaction
from app.platform.logs import LineFormatter
from tests.support.routes import ALL, CHANGING, ENTRIES, NO_KEY, WEBHOOK, operations_of, prepare, ready_for
from tests.support.world import OWNER_NAME

OWNERS_OWN = ("owner_id", "der_id", "battery_id", "pending_der_id", "key_id", "person_id", "dispute_id")
# The body names the owner. Whether that one exists is not given away.
FOR_ANOTHER_OWNER = {
    "register_der": {"neighbour": 403, "stranger": 404},
    "post_pool_forecasts": {"neighbour": 422, "stranger": 404},
    "withdraw_upload": {"neighbour": 404, "stranger": 404},
    "invite_person": {"neighbour": 403, "stranger": 403},
    "create_key": {"neighbour": 403, "stranger": 403},
}


def test_every_route_has_an_entry_and_the_spec_states_its_roles(spec):
    routes = [
        r for r in iter_route_contexts(create_api().routes) if r.methods and not r.path.startswith("/docs")
    ]
    assert sorted(route.name for route in routes if route.name != "openapi") == sorted(ENTRIES)
    for name, operation in operations_of(spec).items():
        method, target = ENTRIES[name].request.split()
        assert method == operation["method"]
        assert re.fullmatch(re.sub(r"{\w+}", "[^/]+", operation["path"]), target.partition("?")[0]), name
        # Anyone may rotate or revoke the key that they hold; the entry names another's.
        roles = ALL if name in ("rotate_key", "revoke_key") else ENTRIES[name].roles
        if name in ("withdraw_post", "withdraw_upload"):  # the entries name a forecast, and not an actual
            roles = roles | {"meter"}
        assert set(operation.get("x-roles", NO_KEY)) == roles, name


def expected_refusal(name, who):
    entry, role = ENTRIES[name], "owner" if who in ("neighbour", "stranger") else who
    path = entry.request.partition("?")[0]
    if role not in entry.roles:
        return 401 if who == "nobody" else 403
    if role == who:
        return None
    if name in FOR_ANOTHER_OWNER:
        return FOR_ANOTHER_OWNER[name][who]
    if any(f"{{{own}}}" in path for own in OWNERS_OWN) or (who == "stranger" and "{pool_id}" in path):
        return 404
    return None


@pytest.mark.parametrize("name", ENTRIES)
def test_each_caller_gets_what_its_role_allows(read_only_world, spec, name):
    world = read_only_world
    entry, ids = ENTRIES[name], world.ids
    callers = world.callers | {"nobody": world.callers["owner"].with_key(None)}
    documented = operations_of(spec)[name]["responses"]
    for who, caller in callers.items():
        refusal = expected_refusal(name, who)
        with nullcontext() if refusal else ready_for(name, world):
            reply = entry.send(caller, ids)
        assert (None if reply.is_success else reply.status_code) == refusal, f"{who}: {reply.text}"
        assert str(reply.status_code) in documented
        if who in ("neighbour", "stranger"):
            for private in (OWNER_NAME, '"wind"', *(ids[own] for own in OWNERS_OWN)):
                assert private not in reply.text, who


def test_filters_show_an_owner_none_of_anothers_money(read_only_world):
    world = read_only_world
    for name in ("list_settlements", "sum_settlements", "list_ledger"):
        assert ENTRIES[name].send(world.callers["owner"], world.ids).json()["items"]
        assert ENTRIES[name].send(world.callers["neighbour"], world.ids).json()["items"] == []


def test_a_revoked_key_opens_no_route(world):
    former = world.callers["aggregator"]
    former.post(f"/keys/{former.get('/me')['key_id']}/revoke")
    statuses = {
        entry.send(former, world.ids).status_code for entry in ENTRIES.values() if entry.roles != NO_KEY
    }
    assert statuses == {401, 429}


def test_a_new_installation_has_no_key(database, http):
    with transaction() as session:
        assert session.scalar(text("SELECT count(*) FROM api_keys")) == 0
        assert session.scalar(text("SELECT count(*) FROM invites")) == 0


@pytest.mark.parametrize("name", CHANGING)
def test_a_change_is_recorded_once_with_who_made_it_and_no_secret(world, spec, caplog, monkeypatch, name):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setattr(caplog.handler, "formatter", LineFormatter(as_text=False))
    entry, aggregator = ENTRIES[name], world.callers["aggregator"]
    caller = world.callers["owner" if "owner" in entry.roles else "aggregator"]
    ids = world.ids | prepare(name, world)
    actor = {"name": "New", "key_id": None} if name == "create_owner" else caller.get("/me")
    latest = aggregator.get("/audit-log", limit=1)["items"][0]["id"]

    reply = entry.send(caller, ids, **{"Idempotency-Key": "once"})
    log = aggregator.get("/audit-log", limit=10)["items"]
    new = log[: [item["id"] for item in log].index(latest)]
    assert {(item["actor"], item["key_id"]) for item in new} == {(actor["name"], actor["key_id"])}

    if reply.status_code in (201, 202):
        assert {"$ref": "#/components/parameters/IdempotencyKey"} in operations_of(spec)[name]["parameters"]
        again = entry.send(caller, ids, **{"Idempotency-Key": "once"})
        assert (again.status_code, again.content) == (reply.status_code, reply.content)
        assert again.headers["Idempotent-Replayed"] == "true"
        assert aggregator.get("/audit-log", limit=10)["items"] == log
        assert reply.json()["id"]

    ours = [who.key for who in world.callers.values()] + re.findall(
        r"(?:dvpp|inv|link)_[0-9a-f]{48}", reply.text
    )
    ours += [world.ids["invite_code"]]
    with transaction() as session:
        tables = session.scalars(text("SELECT tablename FROM pg_tables WHERE schemaname = 'public'"))
        rows = " UNION ALL ".join(f"SELECT row::text FROM {table} row" for table in tables)
        stored = "".join(session.scalars(text(rows)))
    for secret in ours:
        assert secret not in stored
        assert secret.encode().hex() not in stored  # as bytes
    assert any(record.name.startswith("app.") for record in caplog.records)
    for secret in (*ours, WEBHOOK["secret"], WEBHOOK["url"].rpartition("/")[2]):
        assert secret not in caplog.text + str(log)
