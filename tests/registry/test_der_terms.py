"""A DER's commercial terms, its meter id, and the aggregator's control over it."""

import pytest

from app.registry import der_places


@pytest.fixture
def reviewed(api):
    """An approved hydro plant in a pool that reviews its DERs."""
    pool = api.create_pool(auto_approve=False)
    owner = api.invite_owner(pool)
    path = f"/ders/{owner.register_der(pool, 'hydro', 10, meter_id='FI-1')}"
    api.post(f"{path}/approve")
    return pool, owner, path


def new_der(pool, **fields):
    return {"pool_id": pool, "name": "New", "kind": "pv", "rated_power_mw": 1} | fields


def test_terms_default_by_kind(api):
    pool = api.create_pool()
    owner = api.invite_owner(pool)
    ders = {kind: owner.post("/ders", new_der(pool, kind=kind)) for kind in ("wind", "battery", "load")}
    assert {kind: (der["holding_cost"], der["sides"]) for kind, der in ders.items()} == {
        "wind": ("spot", ["up", "down"]),
        "battery": (0, ["up", "down"]),
        "load": (0, ["up"]),
    }
    assert owner.post("/ders", new_der(pool, holding_cost=0))["holding_cost"] == 0


def test_the_owner_changes_its_terms_without_a_new_approval(reviewed):
    _, owner, path = reviewed
    before = owner.get(path)
    owner.patch(path, {"holding_cost": 20.5, "sides": ["down"]})
    assert owner.get(path) == before | {"holding_cost": 20.5, "sides": ["down"]}
    assert owner.patch(path, {"sides": ["down", "up"]})["sides"] == ["up", "down"]


@pytest.mark.parametrize(
    "change",
    [{"holding_cost": value} for value in (-1, True, "dear", None, 1e9)]
    + [{"sides": value} for value in ([], ["left"], "up", None)]
    + [{"meter_id": " "}],
    ids=str,
)
def test_bad_terms_are_refused_by_name(reviewed, api, change):
    assert next(iter(change)) in api.refused(422, "PATCH", reviewed[2], change)


def test_a_meter_id_is_unique_in_its_pool(reviewed, api):
    pool, owner, path = reviewed
    assert "meter_id" in owner.refused(409, "POST", "/ders", new_der(pool, meter_id="fi-1"))
    api.refused(409, "PATCH", f"/ders/{owner.register_der(pool)}", {"meter_id": "FI-1"})
    elsewhere = api.create_pool()
    api.invite_owner(elsewhere).register_der(elsewhere, meter_id="FI-1")

    assert owner.post(f"{path}/retire")["meter_id"] == "FI-1"
    owner.refused(409, "PATCH", path, {"meter_id": None})
    api.patch(path, {"meter_id": None})
    claim = owner.register_der(pool, meter_id="FI-1")
    assert api.post(f"/ders/{claim}/retire")["meter_id"] is None


def test_an_owner_cannot_point_an_approved_der_at_another_meter(reviewed, api):
    pool, owner, path = reviewed
    assert "only the aggregator" in owner.refused(403, "PATCH", path, {"meter_id": "FI-2"})
    assert owner.patch(path, {"rated_power_mw": 11})["status"] == "pending"
    owner.refused(403, "PATCH", path, {"meter_id": "FI-2"})
    assert api.patch(path, {"meter_id": "FI-2"})["meter_id"] == "FI-2"
    assert owner.patch(f"/ders/{owner.register_der(pool)}", {"meter_id": "FI-3"})["meter_id"] == "FI-3"


def test_only_the_aggregator_lifts_its_pause(reviewed, api):
    _, owner, path = reviewed
    api.post(f"{path}/pause")
    assert owner.post(f"{path}/pause")["paused_by"] == "aggregator"
    assert "only the aggregator" in owner.refused(403, "POST", f"{path}/resume")
    owner.patch(path, {"rated_power_mw": 11})
    assert api.post(f"{path}/approve")["status"] == "paused"
    owner.refused(403, "POST", f"{path}/resume")
    assert api.post(f"{path}/resume")["status"] == "active"


def test_an_owners_pause_outlasts_an_approval(reviewed, api):
    _, owner, path = reviewed
    owner.post(f"{path}/pause")
    owner.patch(path, {"rated_power_mw": 11})
    assert api.post(f"{path}/approve")["status"] == "paused"
    assert owner.post(f"{path}/resume")["status"] == "active"


def test_an_approval_holds_only_for_what_was_reviewed(reviewed, api):
    _, owner, path = reviewed
    seen = owner.patch(path, {"rated_power_mw": 12})
    assert seen["warnings"] == []
    swapped = owner.patch(path, {"rated_power_mw": 500, "time_constant_s": 0.001})
    assert "has changed" in api.refused(409, "POST", f"{path}/approve", {"revision": seen["revision"]})
    assert "far faster than the 8 s" in api.get(path)["warnings"][0]
    owner.patch(path, {"holding_cost": 3})
    assert api.post(f"{path}/approve", {"revision": swapped["revision"]})["status"] == "active"


def test_pending_ders_take_no_places(api, monkeypatch):
    monkeypatch.setattr(der_places, "MAX_DERS_PER_POOL", 2)
    pool = api.create_pool(auto_approve=False)
    greedy, other = api.invite_owner(pool), api.invite_owner(pool)
    waiting = [greedy.register_der(pool) for _ in range(2)]
    assert "2 of this owner's await" in greedy.refused(409, "POST", "/ders", new_der(pool))
    for der in (other.register_der(pool), waiting[0]):
        api.post(f"/ders/{der}/approve")
    assert "at most 2" in api.refused(409, "POST", f"/ders/{waiting[1]}/approve")


def test_an_owner_is_approved_automatically_for_no_more_places_than_it_leaves(api, monkeypatch):
    monkeypatch.setattr(der_places, "MAX_DERS_PER_POOL", 8)
    pool = api.create_pool()
    admitted = []
    for owner in (api.invite_owner(pool) for _ in range(3)):
        ders = []
        for _ in range(8 - sum(admitted)):
            ders.append(owner.post("/ders", new_der(pool)))
            if ders[-1]["status"] == "active":
                owner.post(f"/ders/{ders[-1]['id']}/pause")  # frees no place
        admitted.append(sum(der["status"] == "active" for der in ders))
    assert admitted == [4, 2, 1]


def test_who_finds_a_small_pool_filled_by_another_waits_for_room(api):
    pool = api.create_pool(controller="fixed_filters")
    greedy = api.invite_owner(pool)
    filled = [greedy.register_der(pool) for _ in range(8)]
    late = api.invite_owner(pool).post("/ders", new_der(pool))
    assert late["status"] == "pending"
    api.post(f"/ders/{filled[0]}/pause")
    assert api.post(f"/ders/{late['id']}/approve")["status"] == "active"
