from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import func, select, text

from app.api.idempotency import KEPT_FOR
from app.api.models import StoredReply
from app.platform import clock
from app.platform.database import transaction

ONCE = {"Idempotency-Key": "4f7c"}
POOL = {"name": "Pool", "mode": "replay"}
CSV = b"start,power_mw\n2025-04-12T00:00Z,1\n2025-04-12T01:00Z,2\n"


def count(api, path):
    return len(api.get(path)["items"])


@pytest.fixture
def der(api):
    pool = api.create_pool()
    return api.invite_owner(pool).register_der(pool)


def test_a_repeat_gets_the_first_reply_and_creates_nothing(api):
    first = api.send("POST", "/pools", POOL, headers=ONCE)
    again = api.send("POST", "/pools", dict(reversed(POOL.items())), headers=ONCE)
    assert (again.status_code, again.content) == (201, first.content)
    assert [reply.headers.get("Idempotent-Replayed") for reply in (first, again)] == [None, "true"]
    assert count(api, "/pools") == 1


def test_simultaneous_repeats_create_one(api):
    with ThreadPoolExecutor(30) as threads:
        created = list(threads.map(lambda _: api.post("/pools", POOL, headers=ONCE)["id"], range(30)))
    assert set(created) == {pool["id"] for pool in api.get("/pools")["items"]}
    assert count(api, "/pools") == 1


def test_the_key_of_one_request_is_refused_for_another(api, der):
    api.post(f"/ders/{der}/forecasts", content=CSV, headers=ONCE)
    for path, content in (
        (f"/ders/{der}/forecasts", CSV.replace(b",2\n", b",3\n")),
        (f"/ders/{der}/forecasts?unit=MW", CSV),
        (f"/ders/{der}/actuals", CSV),
    ):
        assert "another request" in api.refused(422, "POST", path, content=content, headers=ONCE)
    assert count(api, f"/ders/{der}/posts") == 1


def test_a_form_is_the_same_under_a_new_boundary(api, der):
    receipts = [api.post(f"/ders/{der}/forecasts", files={"file": CSV}, headers=ONCE) for _ in range(2)]
    assert receipts[0] == receipts[1]
    assert count(api, f"/ders/{der}/posts") == 1


def test_callers_do_not_share_keys(api):
    other = api.with_role("aggregator")
    assert api.post("/pools", POOL, headers=ONCE)["id"] != other.post("/pools", POOL, headers=ONCE)["id"]
    api.with_key(None).refused(401, "POST", "/pools", POOL, headers=ONCE)
    api.post(f"/keys/{other.get('/me')['key_id']}/revoke")
    other.refused(401, "POST", "/pools", POOL, headers=ONCE)


def test_a_refusal_or_a_dry_run_does_not_use_the_key_up(api, der):
    api.refused(422, "POST", f"/ders/{der}/forecasts", content=b"nonsense", headers=ONCE)
    assert (
        api.send("POST", f"/ders/{der}/forecasts?dry_run=true", content=CSV, headers=ONCE).status_code == 200
    )
    assert api.send("POST", f"/ders/{der}/forecasts", content=CSV, headers=ONCE).status_code == 201


def test_a_key_expires_and_its_reply_is_deleted(api):
    first = api.post("/pools", POOL, headers=ONCE)
    api.post("/pools", POOL, headers={"Idempotency-Key": "never used again"})
    with clock.stopped_at(clock.now() + KEPT_FOR):
        second = api.post("/pools", POOL, headers=ONCE)
        assert first["id"] != second["id"] == api.post("/pools", POOL, headers=ONCE)["id"]
    with transaction() as session:
        assert session.scalar(select(func.count()).select_from(StoredReply)) == 1


def test_the_change_is_undone_if_its_reply_cannot_be_stored(api):
    with transaction() as session:
        session.execute(text("ALTER TABLE stored_replies ADD CHECK (false)"))
    api.refused(500, "POST", "/pools", POOL, headers=ONCE | {"Connection": "close"})
    assert count(api, "/pools") == 0


def test_a_new_owner_who_lost_the_reply_gets_the_same_key_which_is_not_stored_in_clear(api):
    invite = api.post(f"/pools/{api.create_pool()}/invites", headers=ONCE)
    body, newcomer = {"name": "Owner", "invite_code": invite["code"]}, api.with_key(None)
    owner = newcomer.post("/owners", body, headers=ONCE)
    assert newcomer.post("/owners", body, headers=ONCE) == owner
    newcomer.refused(403, "POST", "/owners", body, headers={"Idempotency-Key": "another"})
    newcomer.refused(403, "POST", "/owners", body | {"invite_code": "inv_wrong"}, headers=ONCE)
    with transaction() as session:
        stored = session.scalars(select(StoredReply.sealed_body)).all()
    assert len(stored) == 2
    assert not any(secret.encode() in row for secret in (invite["code"], owner["api_key"]) for row in stored)


@pytest.mark.parametrize("key", [b"", b"k" * 256, "ä".encode()], ids=["empty", "long", "not ascii"])
def test_a_malformed_key_is_refused(api, key):
    assert "1 to 255" in api.refused(422, "POST", "/pools", POOL, headers={"Idempotency-Key": key})
