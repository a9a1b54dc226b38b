from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlalchemy import text

from app.platform import clock
from app.platform.database import transaction


def test_an_owner_joins_registers_and_is_approved(api):
    pool = api.create_pool(auto_approve=False)
    owner = api.invite_owner(pool)
    der = owner.register_der(pool, "pv", 15)
    assert owner.get(f"/ders/{der}")["status"] == "pending"
    assert owner.get(f"/ders/{der}")["time_constant_s"] == 1.5
    owner.refused(403, "POST", f"/ders/{der}/approve")
    assert api.post(f"/ders/{der}/approve")["status"] == "active"
    assert [entry["action"] for entry in api.get("/audit-log", subject_id=der)["items"]] == [
        "der.approve",
        "der.register",
    ]


def test_owners_see_nothing_of_each_other(api):
    pool, other_pool = api.create_pool(), api.create_pool()
    first, second = api.invite_owner(pool), api.invite_owner(pool)
    der = first.register_der(pool)
    second.refused(404, "GET", f"/ders/{der}")
    assert second.get("/ders")["items"] == []
    assert [owner["id"] for owner in second.get("/owners")["items"]] == [second.owner_id]
    second.refused(404, "GET", f"/pools/{other_pool}")
    second.post("/memberships", {"invite_code": api.post(f"/pools/{other_pool}/invites")["code"]})
    assert second.get(f"/pools/{other_pool}")["id"] == other_pool


def test_an_invitation_admits_as_many_as_it_says_even_at_once(api):
    body = {
        "name": "Owner",
        "invite_code": api.post(f"/pools/{api.create_pool()}/invites", {"max_uses": 2})["code"],
    }
    with ThreadPoolExecutor(6) as threads:
        replies = list(threads.map(lambda _: api.with_key(None).send("POST", "/owners", body), range(6)))
    assert sorted(reply.status_code for reply in replies) == [201, 201, 403, 403, 403, 403]
    assert len(api.get("/owners")["items"]) == 2


def test_an_invitation_expires_and_can_be_revoked(api):
    pool = api.create_pool()
    invite = api.post(f"/pools/{pool}/invites", {"valid_days": 2})
    body = {"name": "Late", "invite_code": invite["code"]}
    with clock.stopped_at(clock.now() + timedelta(days=2)):
        assert "expired" in api.refused(403, "POST", "/owners", body)
    api.post(f"/invites/{invite['id']}/revoke")
    assert "withdrawn" in api.refused(403, "POST", "/owners", body)


def test_keys_are_hashed_rotated_and_revoked(api):
    meter = api.with_role("meter")
    with transaction() as session:
        stored = session.scalar(text("SELECT string_agg(k::text, '') FROM api_keys k"))
    assert meter.key not in stored
    rotated = meter.post(f"/keys/{meter.get('/me')['key_id']}/rotate")
    meter.refused(401, "GET", "/me")
    assert api.with_key(rotated["api_key"]).get("/me")["role"] == "meter"
    api.post(f"/keys/{rotated['id']}/revoke")
    api.with_key(rotated["api_key"]).refused(401, "GET", "/me")


def test_an_owner_cannot_make_a_stronger_key(api):
    pool = api.create_pool()
    owner, other = api.invite_owner(pool), api.invite_owner(pool)
    owner.refused(403, "POST", "/keys", {"role": "aggregator"})
    owner.refused(403, "POST", "/keys", {"role": "owner", "owner_id": other.owner_id})
    assert owner.post("/keys", {"role": "owner"})["owner_id"] == owner.owner_id


def test_an_owners_change_of_capability_needs_a_new_approval(api):
    pool = api.create_pool(auto_approve=False)
    owner = api.invite_owner(pool)
    der = owner.register_der(pool)
    api.post(f"/ders/{der}/approve")
    assert owner.patch(f"/ders/{der}", {"name": "Renamed"})["status"] == "active"
    assert owner.patch(f"/ders/{der}", {"time_constant_s": 0.01})["status"] == "pending"
    owner.refused(409, "POST", f"/ders/{der}/resume")
    owner.post(f"/ders/{der}/retire")
    assert "retired" in api.refused(409, "POST", f"/ders/{der}/approve")


def test_a_change_of_settings_keeps_the_rest(api):
    pool = api.create_pool(market={"lot_mw": 0.5}, scenarios=10)
    changed = api.patch(f"/pools/{pool}", {"market": {"mix": "auto"}})
    assert (changed["market"]["mix"], changed["market"]["lot_mw"], changed["scenarios"]) == ("auto", 0.5, 10)
    assert "scenarios" in api.refused(422, "PATCH", f"/pools/{pool}", {"scenarios": 0})


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"market": {"mix": {"afrr": 1}}}, "unknown product 'afrr'"),
        ({"market": {"mix": {"ffr": 0}}}, "above 0"),
        ({"scenarios": 2, "probabilities": [0.5, 0.4]}, "add up to 0.9"),
        ({"sender_eic": "10X1001A1001A265"}, "not an EIC"),
        ({"gateway": "folder"}, "needs a sender_eic"),
        ({"name": "nul\x00"}, "control characters"),
        ({"scenarois": 5}, "scenarois"),
    ],
)
def test_bad_settings_are_refused_by_name(api, settings, cause):
    assert cause in api.refused(422, "POST", "/pools", {"name": "Pool"} | settings)


def test_nan_is_refused_without_a_crash(api):
    body = b'{"name": "Pool", "market": {"lot_mw": NaN}}'
    detail = api.refused(422, "POST", "/pools", content=body, headers={"Content-Type": "application/json"})
    assert "market.lot_mw" in detail


def test_fixed_filters_refuses_a_ninth_der(api):
    pool = api.create_pool(controller="fixed_filters")
    owner = api.invite_owner(pool)
    for _ in range(8):
        owner.register_der(pool)
    body = {"pool_id": pool, "name": "Ninth", "kind": "pv", "rated_power_mw": 1}
    assert "at most 8" in owner.refused(409, "POST", "/ders", body)


def test_pages_return_each_row_once(api):
    with clock.stopped_at(clock.now()):
        created = [api.create_pool() for _ in range(7)]
    page = api.get("/pools", limit=3)
    seen = page["items"]
    while page["next"]:
        page = api.get("/pools", limit=3, cursor=page["next"])
        seen += page["items"]
    assert [pool["id"] for pool in seen] == created
    assert "cursor" in api.refused(422, "GET", "/pools?cursor=nonsense")


def test_true_is_not_one_megawatt(api):
    pool = api.create_pool()
    body = {"pool_id": pool, "name": "PV", "kind": "pv", "rated_power_mw": True}
    owner = api.invite_owner(pool)
    assert "give a number" in owner.refused(422, "POST", "/ders", body)
    site = f"/ders/{owner.register_der(pool)}/site"
    assert "give a number" in owner.refused(422, "PUT", site, {"wind": {"cut_in_m_per_s": True}})


def test_an_owner_who_uses_several_invitations_at_once_joins_once(api):
    owner, pool = api.invite_owner(api.create_pool()), api.create_pool()
    codes = [api.post(f"/pools/{pool}/invites")["code"] for _ in range(6)]
    with ThreadPoolExecutor(6) as threads:
        joined = list(threads.map(lambda code: owner.post("/memberships", {"invite_code": code}), codes))
    assert {reply["id"] for reply in joined} == {pool}
    assert sum(invite["uses_left"] for invite in api.get(f"/pools/{pool}/invites")["items"]) == 5


def test_a_key_that_is_rotated_twice_at_once_has_one_successor(api):
    meter = api.with_role("meter")
    path = f"/keys/{meter.get('/me')['key_id']}/rotate"
    with ThreadPoolExecutor(6) as threads:
        statuses = list(threads.map(lambda _: meter.send("POST", path).status_code, range(6)))
    assert statuses.count(201) == 1
    assert set(statuses) <= {201, 401, 409}
