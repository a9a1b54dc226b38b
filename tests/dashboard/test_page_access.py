"""Every page and form, with every role and with another owner's ids."""

import re

import pytest
from sqlalchemy import func, select

from app.dashboard.application import ROUTERS
from app.dashboard.cookies import SESSION, form_token
from app.platform import clock
from app.platform.database import transaction
from app.registry.keys import authenticate
from app.registry.models import AuditEntry
from app.registry.sessions import open_session
from tests.support.dashboard import DAY, FAILED_HOUR, NEXT_DAY, SCRIPT, Page, csv_of

# The ids in an address are those of "owner". "rival" is in the same pool, and "stranger" is not.
AGGREGATOR = {"aggregator"}
STAFF = {"aggregator", "meter", "viewer"}
MEMBERS = STAFF | {"owner", "rival"}
ANYONE = MEMBERS | {"stranger"}
ITS_OWNER = STAFF | {"owner"}
KEEPERS = {"aggregator", "owner"}
METERING = {"aggregator", "meter"}

POOL, DER = "/pools/{pool_id}", "/ders/{der_id}"
POOL_DAY = POOL + "/days/{day}"
OPEN = {"GET /static/{name}", "GET /sign-in", "POST /sign-in", "GET /enter", "GET /join", "POST /join"}
OPEN |= {"POST /sign-in/email", "GET /link", "POST /link"}
ALLOWED = {
    "GET /": ANYONE,
    "POST /sign-out": ANYONE,
    "POST /memberships": {"owner", "rival", "stranger"},
    "GET /pools/new": AGGREGATOR,
    "POST /pools/new": AGGREGATOR,
    f"GET {POOL}": MEMBERS,
    f"GET {POOL}/settings": STAFF,
    f"POST {POOL}/settings": AGGREGATOR,
    f"GET {POOL}/days": MEMBERS,
    f"GET {POOL_DAY}": MEMBERS,
    f"POST {POOL_DAY}/bid": AGGREGATOR,
    f"POST {POOL_DAY}/evaluate": AGGREGATOR,
    f"POST {POOL_DAY}/withdraw": AGGREGATOR,
    f"GET {POOL_DAY}/export": STAFF,
    f"POST {POOL_DAY}/documents": AGGREGATOR,
    f"POST {POOL_DAY}/documents/{{document_id}}/answer": AGGREGATOR,
    f"GET {POOL_DAY}/hours/{{hour}}": STAFF,
    f"POST {POOL_DAY}/disputes": {"owner", "rival"},
    "GET /jobs/{job_id}": STAFF,
    "POST /jobs/{job_id}/cancel": AGGREGATOR,
    f"POST {POOL}/replays": AGGREGATOR,
    f"GET {POOL}/replays/progress": STAFF,
    f"POST {POOL}/replays/cancel": AGGREGATOR,
    "GET /documents/{document_id}": STAFF,
    f"GET {POOL}/earnings": MEMBERS,
    f"GET {POOL}/statements": MEMBERS,
    f"GET {POOL}/statements/{{month}}": MEMBERS,
    f"POST {POOL}/statements/{{month}}/close": AGGREGATOR,
    f"GET {POOL}/statements/{{month}}/{{owner_id}}": ITS_OWNER,
    f"GET {POOL}/payouts/{{month}}": AGGREGATOR,
    f"GET {POOL}/disputes": MEMBERS,
    "POST /disputes/{dispute_id}/answer": AGGREGATOR,
    f"GET {POOL}/ders": MEMBERS,
    f"GET {POOL}/ders/new": KEEPERS | {"rival"},
    f"POST {POOL}/ders/new": KEEPERS,
    f"GET {POOL}/ders/import": AGGREGATOR,
    f"POST {POOL}/ders/import": AGGREGATOR,
    f"GET {POOL}/ders/review": AGGREGATOR,
    f"POST {POOL}/ders/review": AGGREGATOR,
    f"POST {DER}/free-meter-id": AGGREGATOR,
    f"GET {DER}/site": KEEPERS,
    f"POST {DER}/site": KEEPERS,
    f"GET {DER}": ITS_OWNER,
    f"GET {DER}/days/{{day}}": ITS_OWNER,
    f"GET {DER}/duties/{{day}}": ITS_OWNER,
    f"GET {DER}/settings": KEEPERS,
    f"POST {DER}/settings": KEEPERS,
    f"POST {DER}/status/approve": AGGREGATOR,
    f"POST {DER}/status/pause": KEEPERS,
    f"POST {DER}/status/resume": KEEPERS,
    f"POST {DER}/status/retire": KEEPERS,
    f"POST {DER}/standing": KEEPERS,
    f"POST {DER}/standing/withdraw": KEEPERS,
    f"GET {DER}/upload/forecasts": KEEPERS,
    f"POST {DER}/upload/forecasts": KEEPERS,
    f"GET {DER}/upload/actuals": METERING,
    f"POST {DER}/upload/actuals": METERING,
    f"POST {DER}/posts/{{post_id}}/withdraw": KEEPERS,
    f"GET {POOL}/upload/forecasts": KEEPERS | {"rival"},
    f"POST {POOL}/upload/forecasts": KEEPERS | {"rival"},
    f"GET {POOL}/upload/actuals": METERING,
    f"POST {POOL}/upload/actuals": METERING,
    f"POST {POOL}/uploads/{{upload_id}}/withdraw": KEEPERS,
    f"GET {POOL}/prices": METERING,
    f"POST {POOL}/prices": METERING,
    f"GET {POOL}/owners": STAFF,
    f"POST {POOL}/owners/invite": AGGREGATOR,
    f"POST {POOL}/owners/add": AGGREGATOR,
    f"POST {POOL}/owners/{{owner_id}}/keys": AGGREGATOR,
    "POST /invites/{invite_id}/revoke": AGGREGATOR,
    "GET /keys": ANYONE,
    "POST /keys": {"aggregator", "owner", "rival", "stranger"},
    "POST /keys/{key_id}/rotate": KEEPERS,
    "POST /keys/{key_id}/revoke": KEEPERS,
    f"GET {POOL}/terms": MEMBERS,
    f"POST {POOL}/terms": {"owner", "rival"},
    "GET /owners/{owner_id}": ITS_OWNER,
    "POST /owners/{owner_id}": KEEPERS,
    "POST /owners/{owner_id}/mail": KEEPERS,
    "GET /people": ANYONE,
    "POST /people": {"aggregator", "owner", "rival", "stranger"},
    "POST /people/{person_id}/link": KEEPERS,
    "POST /people/{person_id}/mail": KEEPERS,
    "POST /people/{person_id}/remove": KEEPERS,
    "GET /mail": ANYONE,
    "GET /audit": {"aggregator", "viewer"},
    "GET /webhook": AGGREGATOR,
    "POST /webhook": AGGREGATOR,
    "POST /webhook/remove": AGGREGATOR,
    "GET /alerts": STAFF,
    "POST /alerts/{alert_id}/dismiss": AGGREGATOR,
}
CHOICES = {"{series}": ("forecasts", "actuals"), "{change}": ("approve", "pause", "resume", "retire")}
PAGES = [route.removeprefix("GET /") for route in ALLOWED if route.startswith("GET")]
FORMS = [route.removeprefix("POST /") for route in ALLOWED if route.startswith("POST")]


@pytest.fixture
def everyone(world, visitor):
    visitors = {}
    with transaction() as session:
        for name, key in world.keys.items():
            token = open_session(session, authenticate(session, key).key_id, clock.now())
            visitors[name] = visitor()
            visitors[name].http.cookies.set(SESSION, token)
            visitors[name].csrf = form_token(token)
    return visitors


def address(route, world, day=DAY):
    return route.format(**vars(world), day=day, hour=FAILED_HOUR, month=f"{DAY:%Y-%m}")


def count_changes():
    with transaction() as session:
        return session.scalar(select(func.count()).select_from(AuditEntry))


def test_every_route_has_an_entry():
    routes = set()
    for route in (route for router in ROUTERS for route in router.routes):
        last = route.path.rpartition("/")[2]
        paths = [route.path.removesuffix(last) + choice for choice in CHOICES.get(last, [last])]
        routes |= {f"{method} {path}" for method in route.methods for path in paths}
    assert routes == ALLOWED.keys() | OPEN


def test_each_page_opens_for_its_roles_only_and_links_only_to_what_they_may_open(world, everyone, visitor):
    nobody, links = visitor(), {}
    for route in PAGES:
        assert nobody.send("GET", address(route, world)).headers["location"].startswith("/dashboard/sign-in")
        for name, who in everyone.items():
            reply = who.send("GET", address(route, world), follow_redirects=True)
            assert reply.status_code in ({200} if name in ALLOWED[f"GET /{route}"] else {403, 404}), (
                route,
                name,
            )
            if reply.status_code != 200:
                assert Page(reply).texts("//h1")[0] in ("Not allowed", "Not found")
            elif "html" in reply.headers["content-type"]:
                assert SCRIPT not in reply.text, (route, name)
                for link in Page(reply).tree.xpath("//a[starts-with(@href, '/dashboard/')]/@href"):
                    links[name, re.sub(r"[-0-9a-f]{36}|[0-9]+", "#", link)] = link  # one of a kind
    limited = [(name, link) for (name, _), link in links.items() if name in ("meter", "viewer", "owner")]
    assert len(limited) > 50
    assert [(name, link) for name, link in limited if everyone[name].send("GET", link).is_error] == []


def test_no_page_tells_an_owner_of_another(world, everyone):
    secrets = ("Rival", world.rival_der_id)
    told_staff = set()
    for route in PAGES:
        for day in (DAY, NEXT_DAY) if "{day}" in route else (DAY,):
            to_owner, to_staff = (
                everyone[name].send("GET", address(route, world, day)).text for name in ("owner", "viewer")
            )
            assert not [secret for secret in secrets if secret in to_owner], route
            told_staff |= {secret for secret in secrets if secret in to_staff}
    assert told_staff == set(secrets)


@pytest.mark.parametrize("route", FORMS)
def test_a_form_needs_its_token_and_its_role(route, world, everyone, visitor):
    allowed, target = ALLOWED[f"POST /{route}"], address(route, world)
    # Enough for any of the forms to succeed, so that only the role or the token can stop it.
    fields = {"name": "New", "kind": "other", "rated_power_mw": 1, "owner_id": world.owner_id, "power_mw": 1}
    fields |= {"message": "Why?", "answer": "Because.", "accepted": True, "note": "Seen", "store": True}
    fields |= {
        "time_constant_s": 1,
        "firm_share": 1,
        "invite_code": world.api.post(f"/pools/{world.pool_id}/invites", {"max_uses": 3})["code"],
    }
    if route == "keys":
        fields = {"role": "owner"}
    if route.endswith("prices"):
        fields = {"product": "ffr", "store": True}

    def post(who, **token):
        return who.send("POST", target, data=fields | token, files={"file": ("a.csv", csv_of("value", 1))})

    before, insider = count_changes(), everyone[min(allowed)]
    assert post(visitor(), csrf=insider.csrf).headers["location"] == "/dashboard/sign-in"
    assert post(insider).status_code == post(insider, csrf=everyone["viewer"].csrf).status_code == 403
    for name in ANYONE - allowed:
        assert post(everyone[name], csrf=everyone[name].csrf).status_code in (403, 404), name
    assert count_changes() == before
    # An owner goes first, since the aggregator may revoke its key.
    for name in sorted(allowed, reverse=True):
        reply = post(everyone[name], csrf=everyone[name].csrf)
        assert reply.status_code in (200, 303, 409, 422), name
        assert "sign-in" not in reply.headers.get("location", "") or route == "sign-out"


def test_an_owner_cannot_make_a_staff_key(world, owner):
    page = owner.submit(owner.open("keys"), "Create the key", {"role": "aggregator"})
    assert page.status == 403
    assert [key["role"] for key in world.api.get("/keys")["items"]].count("aggregator") == 1
