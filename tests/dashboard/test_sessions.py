"""Cookies, sessions, headers and errors, over plain HTTP."""

from datetime import timedelta
from http.cookies import SimpleCookie

import pytest
from sqlalchemy import select

from app.platform import clock
from app.platform.database import transaction
from app.registry import attempts
from app.registry.session_models import BrowserSession
from tests.support.dashboard import Page

SIGN_IN = "/dashboard/sign-in"


def post_key(who, key, **options):
    fields = dict(who.open("sign-in").form("Sign in").form_values())
    return who.send("POST", "sign-in", data=fields | {"key": key} | options.pop("fields", {}), **options)


def test_the_cookie_is_safe_and_holds_no_key(api, visitor):
    reply = post_key(visitor(), f" {api.key}\n")
    cookie = SimpleCookie(reply.headers["set-cookie"])["dvpp_session"]
    assert (cookie["httponly"], cookie["samesite"], cookie["path"], cookie["secure"]) == (
        True,
        "lax",
        "/dashboard",
        "",
    )
    assert api.key not in str(reply.headers)
    with transaction() as session:
        assert session.scalars(select(BrowserSession.token_hash)).one() != cookie.value


def test_the_cookie_is_secure_behind_an_https_proxy(api, visitor):
    reply = post_key(visitor(), api.key, headers={"X-Forwarded-Proto": "https"})
    assert SimpleCookie(reply.headers["set-cookie"])["dvpp_session"]["secure"]


def test_a_cookie_does_not_open_the_api(api, visitor):
    who = visitor(api.key)
    cookie = {"Cookie": f"dvpp_session={who.http.cookies['dvpp_session']}"}
    assert who.send("GET", "/v1/pools", headers=cookie).status_code == 401


def test_a_session_expires(api, visitor):
    who = visitor(api.key)
    with clock.stopped_at(clock.now() + timedelta(hours=11.9)):
        assert who.open("keys").path == "/dashboard/keys"
    with clock.stopped_at(clock.now() + timedelta(hours=12)):
        page = who.open("keys")
        assert page.path == SIGN_IN
        assert who.submit(page, "Sign in", {"key": api.key}).path == "/dashboard/keys"
    with transaction() as session:
        assert len(session.scalars(select(BrowserSession)).all()) == 1


def test_a_session_dies_with_its_key(api, visitor):
    key = api.post("/keys", {"role": "viewer"})
    who, aggregator = visitor(key["api_key"]), visitor(api.key)
    aggregator.send("POST", f"keys/{key['id']}/revoke", data={"csrf": aggregator.csrf})
    assert who.open("").path == SIGN_IN


def test_replacing_ones_own_key_signs_out_only_the_other_browsers(api, visitor):
    here, elsewhere = visitor(api.key), visitor(api.key)
    page = here.submit(here.open("keys"), "Replace")
    assert api.with_key(page.tree.get_element_by_id("secret").value).get("/pools")["items"] == []
    assert (here.open("keys").path, elsewhere.open("keys").path) == ("/dashboard/keys", SIGN_IN)


def test_signing_out_ends_the_session_on_the_server(api, visitor):
    who = visitor(api.key)
    copied = {"Cookie": f"dvpp_session={who.http.cookies['dvpp_session']}"}
    assert visitor().send("GET", "keys", headers=copied).status_code == 200
    assert who.submit(who.open(""), "Sign out").path == SIGN_IN
    assert "dvpp_session" not in who.http.cookies
    assert visitor().send("GET", "keys", headers=copied).status_code == 303


def test_a_wrong_key_is_named_beside_the_field_and_not_sent_back(api, visitor, monkeypatch):
    monkeypatch.setattr(attempts, "MAX_FAILURES", 2)
    who = visitor()
    pages = [Page(post_key(who, "dvpp_mistyped")) for _ in range(3)]
    assert [page.status for page in pages] == [401, 401, 429]
    assert pages[0].errors == {"key": "This key is unknown, or has been revoked."}
    assert "Wait" in pages[2].errors["key"]
    assert "mistyped" not in pages[0].reply.text
    assert who.open("join?code=inv_unknown", 429).texts("//h1") == ["Too many attempts"]
    assert post_key(who, api.key).status_code == 303


def test_wrong_invitation_codes_count_as_failed_sign_ins(api, visitor, monkeypatch):
    monkeypatch.setattr(attempts, "MAX_FAILURES", 1)
    who = visitor()
    page = who.open(f"join?code={api.post(f'/pools/{api.create_pool()}/invites')['code']}")
    wrong = {"name": "Someone", "invite_code": "inv_wrong"}
    assert [who.submit(page, "Join the pool", wrong).status for _ in range(2)] == [403, 429]


def test_the_open_forms_need_their_token_too(api, visitor):
    code = api.post(f"/pools/{api.create_pool()}/invites")["code"]
    who, other = visitor(), visitor()
    join, token = who.open(f"join?code={code}"), other.open("sign-in").form("Sign in").fields["csrf"]
    assert who.submit(join, "Join the pool", {"name": "Someone", "csrf": token}).status == 403
    assert post_key(who, api.key, fields={"csrf": token}).status_code == 403
    assert visitor().send("POST", "sign-in", data={"key": api.key}).status_code == 403
    assert post_key(who, api.key, headers={"Sec-Fetch-Site": "same-site"}).status_code == 403
    assert api.get("/owners")["items"] == []


@pytest.mark.parametrize(
    "onward", ["//example.invalid/", "https://example.invalid", "/dashboard/../v1", "/dashboard/\\x"]
)
def test_signing_in_leads_only_to_our_pages(api, visitor, onward):
    assert post_key(visitor(), api.key, fields={"next": onward}).headers["location"] == "/dashboard/"


def test_an_installation_without_a_key_says_how_to_get_one(database, visitor):
    page = visitor().open("/")
    assert page.path == SIGN_IN
    assert "dvpp keys create --role aggregator" in page.texts("//details[@open]")[0]


def test_only_the_demo_has_links_that_sign_in(api, visitor):
    for token in ("", api.key):
        assert "not valid" in visitor().open(f"enter?token={token}", 403).text


def test_pages_allow_no_outside_host_and_are_not_cached(api, visitor):
    for page in (visitor().open("sign-in"), visitor(api.key).open(""), visitor().open("nowhere", 404)):
        policy = dict(
            part.split(None, 1) for part in page.reply.headers["content-security-policy"].split("; ")
        )
        assert (policy["default-src"], policy["script-src"], policy["frame-ancestors"]) == (
            "'none'",
            "'self'",
            "'none'",
        )
        assert set(" ".join(policy.values()).split()) == {"'none'", "'self'", "'unsafe-inline'"}
        assert page.reply.headers["cache-control"] == "no-store"


def test_plotly_comes_from_us_compressed_and_cached(database, visitor):
    who = visitor()
    reply = who.send("GET", who.open("sign-in").tree.xpath("//script/@data-plotly")[0])
    assert b"plotly.js v" in reply.content[:100]
    assert int(reply.headers["content-length"]) < len(reply.content) / 2
    assert "immutable" in reply.headers["cache-control"]
    assert who.send("GET", "static/dashboard.css?v=old").headers["cache-control"] == "no-cache"
    who.open("static/..%2Fassets.py", 404)


def test_errors_are_pages_here_and_stay_problems_in_the_api(world, staff, monkeypatch):
    for tail in (
        "days/soon",
        "days/2025-10-26/hours/25",
        "days/2025-10-26?version=9",
        "statements/1999-01",
        "ders?status=x",
    ):
        assert staff.open(f"{world.home}/{tail}", 404).texts("//h1") == ["Not found"]
    staff.open("sign-out", 405)
    world.api.refused(404, "GET", "/nowhere")
    assert not [
        path
        for path in staff.send("GET", "/openapi.json").json()["paths"]
        if "dashboard" in path or path == "/"
    ]
    monkeypatch.setattr("app.registry.keys.list_keys", lambda *_: 1 / 0)
    page = staff.open("keys", 500)
    assert "division" not in page.text
    assert "content-security-policy" in page.reply.headers
