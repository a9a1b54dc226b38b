"""Invitations, sign-in links and removal, as a browser meets them."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from app.platform import clock
from app.registry.attempts import MAX_LINK_REQUESTS
from app.registry.invitation_mail import MAX_INVITED_A_DAY
from app.registry.sign_in import MAX_LINKS_AN_HOUR
from tests.support.dashboard import Page
from tests.support.mail import link_in

EMAIL = "duty@example.com"


def invite(api, role="aggregator", email=EMAIL, **fields):
    return api.post("/people", {"name": "Duty officer", "email": email, "role": role} | fields)


def follow(browser, link, **fields):
    page = browser.submit(browser.open(link), "Sign in", fields)
    assert page.texts("//*[@class='account']"), page.text
    return browser


def ask_for_link(browser, email, address="sign-in"):
    return browser.submit(browser.open(address), "Send me a link", {"email": email})


def is_signed_in(browser):
    return browser.send("GET", "keys").status_code == 200


def shown_secret(page):
    return page.tree.get_element_by_id("secret").value


def test_without_a_mail_server_a_person_is_invited_signs_in_and_is_named_in_the_log(api, visitor, site_url):
    staff = visitor(api.key)
    fields = {"name": "Duty officer", "email": EMAIL, "access": "aggregator"}
    link = shown_secret(staff.submit(staff.open("people"), "Invite", fields))
    assert link.startswith(f"{site_url}/dashboard/link?token=")
    assert "Send me a link" not in visitor().open("sign-in").text

    officer = follow(visitor(), link.removeprefix(site_url))
    officer.submit(officer.open("pools/new"), "Create the pool", {"name": "Theirs"})
    (person,) = api.get("/people")["items"]
    log = api.get("/audit-log", person_id=person["id"])["items"]
    assert [(entry["actor"], entry["key_id"], entry["action"]) for entry in log] == [
        ("Duty officer", None, "pool.create"),
        ("Duty officer", None, "person.sign_in"),
    ]
    follow(visitor(), shown_secret(staff.submit(staff.open("people"), "Sign-in link")).removeprefix(site_url))
    assert api.get("/mail")["items"] == []


def test_a_link_survives_scanners_and_then_works_once(api, visitor):
    link, scanner = invite(api)["link"], visitor()
    for method in ("GET", "HEAD", "GET"):
        scanner.send(method, link, follow_redirects=True)
    assert not is_signed_in(scanner)

    browsers = [visitor() for _ in range(4)]
    pages = [browser.open(link) for browser in browsers]
    with ThreadPoolExecutor(4) as hands:
        list(hands.map(lambda browser, page: browser.submit(page, "Sign in"), browsers, pages))
    assert sum(map(is_signed_in, browsers)) == 1
    assert "has been used, or has expired" in scanner.open(link, 401).text


@pytest.mark.parametrize(
    ("remember", "lifetime"), [(None, timedelta(hours=12)), ("True", timedelta(days=30))]
)
def test_a_session_lasts_as_long_as_the_person_chose(api, visitor, remember, lifetime):
    start = clock.now()
    with clock.stopped_at(start):
        browser = follow(visitor(), invite(api)["link"], remember=remember)
    (cookie,) = (cookie for cookie in browser.http.cookies.jar if cookie.name == "dvpp_session")
    assert cookie.expires == pytest.approx((start + lifetime).timestamp(), abs=600)
    for later, still in ((lifetime - timedelta(seconds=1), True), (lifetime, False)):
        with clock.stopped_at(start + later):
            assert is_signed_in(browser) == still


def test_a_mailed_link_has_the_public_address_leads_on_and_expires(api, visitor, smtp):
    assert invite(api)["link"] is None
    (invitation,) = smtp.take()
    follow(visitor(), link_in(invitation))

    browser = visitor()
    browser.http.headers["X-Forwarded-Host"] = browser.http.headers["Host"] = "elsewhere.example.com"
    ask_for_link(browser, " Duty@Example.com", "alerts")
    (message,) = smtp.take()
    assert "elsewhere" not in message.text
    with clock.stopped_at(clock.now() + timedelta(minutes=61)):
        browser.open(link_in(message), 401)
    assert browser.submit(browser.open(link_in(message)), "Sign in").path == "/dashboard/alerts"


def test_asking_for_a_link_reveals_nothing_and_cannot_fill_a_mailbox(api, visitor, smtp):
    invite(api)
    api.post(f"/people/{invite(api, email='left@example.com')['id']}/remove")
    smtp.take()
    browser, answers = visitor(), set()
    for email in (EMAIL, "left@example.com", "none@example.com"):
        reply = ask_for_link(browser, email).reply
        answers.add((reply.status_code, reply.text.replace(email, ""), reply.headers["set-cookie"]))
    assert len(answers) == 1
    assert len(api.get("/mail")["items"]) == 2  # the requests have not even looked the addresses up

    received = smtp.take()
    for _ in range(MAX_LINKS_AN_HOUR + 1):
        assert ask_for_link(browser, EMAIL).status == 200
        received += smtp.take()
    assert [message["To"] for message in received] == [EMAIL] * MAX_LINKS_AN_HOUR
    statuses = [ask_for_link(browser, "none@example.com").status for _ in range(MAX_LINK_REQUESTS)]
    assert statuses[-1] == 429
    follow(browser, link_in(received[0]))


def test_one_address_can_act_for_two_owners_and_neither_learns_of_the_other(api, visitor, smtp):
    pool_id = api.create_pool()
    first, second = api.invite_owner(pool_id, "First Oy"), api.invite_owner(pool_id, "Second Oy")
    for owner in (first, second):
        invite(owner, "owner")
        assert len(owner.get("/people")["items"]) == 1
    assert "invited already" in second.refused(
        409, "POST", "/people", {"name": "A", "email": EMAIL, "role": "owner"}
    )
    second.refused(403, "POST", "/people", {"name": "A", "email": "a@example.com", "role": "viewer"})
    smtp.take()
    ask_for_link(visitor(), EMAIL)
    (for_second,) = (message for message in smtp.take() if "for Second Oy" in message.text)
    browser = follow(visitor(), link_in(for_second))
    browser.open(f"owners/{second.owner_id}")
    browser.open(f"owners/{first.owner_id}", 404)
    browser.open("audit", 403)


def test_an_owner_cannot_send_invitations_without_end(api, smtp):
    owner = api.invite_owner(api.create_pool())
    for number in range(MAX_INVITED_A_DAY):
        invite(owner, "owner", f"{number}@example.com")
    owner.refused(429, "POST", "/people", {"name": "A", "email": EMAIL, "role": "owner"})
    assert len(owner.get("/people")["items"]) == MAX_INVITED_A_DAY


def test_removal_ends_sessions_links_and_waiting_mail_and_names_the_keys_that_remain(api, visitor, smtp):
    smtp.stop()
    path = f"/people/{invite(api)['id']}"
    links = [api.post(f"{path}/sign-in-link")["link"].partition(".com")[2] for _ in range(3)]
    laptop, phone = follow(visitor(), links[0]), follow(visitor(), links[1])
    laptop.submit(laptop.open("keys"), "Create the key", {"name": "Meter gateway", "role": "meter"})

    staff = visitor(api.key)
    assert "revoke them under Keys: Meter gateway" in staff.submit(staff.open("people"), "Remove").text
    assert (is_signed_in(laptop), is_signed_in(phone)) == (False, False)
    visitor().open(links[2], 401)
    api.refused(409, "POST", f"{path}/sign-in-link")
    smtp.start()
    assert smtp.take() == []
    invite(api)  # anew, which brings nothing old back to life
    assert not is_signed_in(laptop)
    visitor().open(links[2], 401)


def test_who_loses_access_cannot_return_by_a_link_made_for_a_colleague(api, visitor):
    leaver, key = invite(api), api.post("/keys", {"role": "aggregator"})
    colleague = invite(api.with_key(key["api_key"]), email="colleague@example.com")
    browser = follow(visitor(), leaver["link"])
    made = Page(
        browser.send(
            "POST", f"people/{colleague['id']}/link", data=browser.open("people").form("Remove").fields
        )
    )
    kept = "/dashboard" + shown_secret(made).partition("/dashboard")[2]
    rightful = api.post(f"/people/{colleague['id']}/sign-in-link")["link"]
    for link, end in (
        (kept, f"/people/{leaver['id']}/remove"),
        (colleague["link"], f"/keys/{key['id']}/revoke"),
    ):
        visitor().open(link)
        api.post(end)
        visitor().open(link, 401)
    follow(visitor(), rightful)


def test_an_owner_joins_from_a_mailed_invitation_without_ever_seeing_a_key(api, visitor, smtp):
    pool_id = api.create_pool(name="North", fee_percent=5)
    staff, browser = visitor(api.key), visitor()
    assert (
        "on its way" in staff.submit(staff.open(f"pools/{pool_id}/owners"), "Invite", {"email": EMAIL}).text
    )
    (invitation,) = smtp.take()
    page = browser.open(link_in(invitation))
    assert "keeps 5% of" in page.text
    api.patch(f"/pools/{pool_id}", {"fee_percent": 9})
    page = browser.submit(page, "Join the pool", {"name": "Wind Oy", "person_name": "Director"})
    assert (page.status, api.get("/owners")["items"]) == (409, [])
    assert "keeps 9% of" in page.text

    assert "dvpp_" not in browser.submit(page, "Join the pool").reply.text
    assert [key["role"] for key in api.get("/keys")["items"]] == ["aggregator"]
    assert "Director accepted version 2" in browser.open(f"pools/{pool_id}/terms").text
    visitor().open(link_in(invitation), 403)

    page = browser.submit(browser.open("mail"), "Save", {"duty": None})
    assert [(one["email"], one["muted_mail"]) for one in api.get("/people")["items"]] == [(EMAIL, ["duty"])]
    assert "duty" not in dict(page.form("Save").form_values())
