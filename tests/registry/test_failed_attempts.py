from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from sqlalchemy import select

from app.platform import clock
from app.platform.database import transaction
from app.registry.attempts import MAX_FAILURES, WINDOW
from app.registry.models import FailedAttempts


def guess(api, address=None):
    # The server trusts this header from loopback, as it would from a proxy.
    headers = {"X-Forwarded-For": address} if address else {}
    return api.with_key("dvpp_wrong").send("GET", "/me", headers=headers)


def use_up(api, address=None):
    assert {guess(api, address).status_code for _ in range(MAX_FAILURES)} == {401}


def test_past_the_limit_a_wrong_key_must_wait_and_a_valid_one_still_works(api):
    start = clock.now()
    with clock.stopped_at(start):
        use_up(api)
    with clock.stopped_at(start + timedelta(seconds=100)):
        refused = guess(api)
        assert (refused.status_code, refused.headers["Retry-After"]) == (429, "200")
        assert "unknown, or has been revoked" in refused.json()["detail"]
        assert api.get("/me")["role"] == "aggregator"
    with clock.stopped_at(start + WINDOW):
        assert guess(api).status_code == 401


def test_wrong_invitation_codes_count_too_and_a_valid_one_still_works(api):
    pool = api.create_pool()
    owner = api.invite_owner(pool)
    for _ in range(MAX_FAILURES // 2):
        api.with_key(None).refused(403, "POST", "/owners", {"name": "Guess", "invite_code": "inv_wrong"})
        owner.refused(403, "POST", "/memberships", {"invite_code": "inv_wrong"})
    api.with_key(None).refused(429, "POST", "/owners", {"name": "Guess", "invite_code": "inv_wrong"})
    assert api.invite_owner(pool).get("/me")["role"] == "owner"


def test_a_missing_key_or_a_wrong_role_is_no_failed_sign_in(api):
    viewer = api.with_role("viewer")
    api.with_key(None).refused(401, "GET", "/me")
    viewer.refused(403, "POST", "/pools", {"name": "Pool"})
    use_up(api)


def test_addresses_are_counted_apart_and_an_ipv6_network_as_one(api):
    use_up(api, "2001:db8::1")
    assert guess(api, "2001:db8::2").status_code == 429
    assert guess(api, "2001:db8:0:1::1").status_code == 401
    assert guess(api, "192.0.2.1").status_code == 401


def test_simultaneous_failures_are_all_counted(api):
    with ThreadPoolExecutor(50) as threads:
        statuses = list(threads.map(lambda _: guess(api).status_code, range(MAX_FAILURES + 40)))
    assert sorted(statuses) == [401] * MAX_FAILURES + [429] * 40


def test_failures_that_another_process_counted_hold_here(api):
    with transaction() as session:
        session.add(
            FailedAttempts(address="192.0.2.1", failures=MAX_FAILURES, expires_at=clock.now() + WINDOW)
        )
    assert guess(api, "192.0.2.1").status_code == 429


def test_old_counts_are_deleted(api):
    guess(api, "192.0.2.1")
    with clock.stopped_at(clock.now() + WINDOW):
        guess(api, "192.0.2.2")
    with transaction() as session:
        assert session.scalars(select(FailedAttempts.address)).all() == ["192.0.2.2"]
