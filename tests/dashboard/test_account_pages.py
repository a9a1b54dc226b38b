"""Terms, an owner's details, the audit log and the webhook."""

from datetime import UTC, datetime

from app.platform import clock
from tests.support.dashboard import work
from tests.support.loopback import serving

IBAN, OTHER_IBAN = "FI21 1234 5600 0007 85", "DE89370400440532013000"


def test_an_owner_is_told_of_changed_terms_until_it_accepts_them(api, visitor):
    pool_id = api.create_pool()
    owner, staff, home = visitor(api.invite_owner(pool_id).key), visitor(api.key), f"pools/{pool_id}"
    assert "have not accepted" in owner.open(home).text
    owner.submit(owner.open(f"{home}/terms"), "Accept these terms")
    assert "terms" not in owner.open(home).text

    api.patch(f"/{home}", {"fee_percent": 5})
    assert "terms of this pool have changed" in owner.open(f"{home}/ders").text
    assert staff.open(f"{home}/owners").rows("owners")[0][2] == "Earlier version"
    page = owner.open(f"{home}/terms")
    assert "Before: The aggregator takes no fee." in page.text
    api.patch(f"/{home}", {"fee_percent": 50})
    page = owner.submit(page, "Accept these terms")
    assert "changed since you read them" in page.text
    owner.submit(page, "Accept these terms")
    assert "terms" not in owner.open(home).text
    assert staff.open(f"{home}/owners").rows("owners")[0][2] == "Accepted"


def test_the_details_page_saves_only_what_was_edited_and_hides_the_iban_from_viewers(api, visitor):
    client = api.invite_owner(api.create_pool())
    owner, path = visitor(client.key), f"owners/{client.owner_id}"
    page = owner.submit(owner.open(path), "Save the details", {"iban": "FI21 1234 5600 0007 86"})
    assert "mistyped" in page.errors["iban"]
    left_open = owner.submit(page, "Save the details", {"iban": IBAN, "business_id": "1234567-1"})
    assert left_open.form("Save the details").fields["iban"] == IBAN
    seen = visitor(api.with_role("viewer").key)
    assert "Ends in 0785" in seen.open(path).reply.text
    assert "5600" not in seen.open(path).reply.text + seen.open("audit").text

    api.patch(f"/{path}", {"iban": OTHER_IBAN})
    owner.submit(left_open, "Save the details", {"name": "Renamed", "business_id": ""})
    stored = api.get(f"/{path}")
    assert (stored["name"], stored["business_id"], stored["iban"]) == ("Renamed", None, OTHER_IBAN)


def test_the_audit_log_is_filtered_by_day_and_by_who(api, visitor):
    other = api.post("/keys", {"role": "aggregator", "name": "Night shift"})
    # 23:30 on the 10th in Helsinki; then 00:30 on the 11th, which in CEST is still the 10th.
    for who, name, hour in ((api, "Early", 20), (api.with_key(other["api_key"]), "Late", 21)):
        with clock.stopped_at(datetime(2025, 4, 10, hour, 30, tzinfo=UTC)):
            who.create_pool(name=name)
    staff = visitor(api.key)

    def on_page(query):
        return staff.open(f"audit?{query}").texts("//*[@aria-label='entries']//p[@class='title']")

    def by_api(**query):
        return [entry["detail"]["name"] for entry in api.get("/audit-log", **query)["items"]]

    assert on_page("first=2025-04-10&to=2025-04-10") == ["Created a pool Early"]
    assert on_page("first=2025-04-11&to=2025-04-11") == ["Created a pool Late"]
    assert on_page(f"who=key_id:{other['id']}") == ["Created a pool Late"]
    assert on_page("who=actor:command line") == ["Created a key aggregator"]
    assert by_api(**{"from": "2025-04-10", "to": "2025-04-10"}) == ["Late", "Early"]
    assert by_api(**{"from": "2025-04-11", "action": "pool.create"}) == []
    assert by_api(key_id=other["id"]) == by_api(actor="Night shift") == ["Late"]
    assert "before the first" in staff.open("audit?first=2025-04-11&to=2025-04-10", 422).errors["to"]
    assert staff.open("audit?first=soon", 422).errors.keys() == {"first"}
    assert "cannot be read" in staff.open("audit?who=key_id:none", 422).text


def test_the_webhook_is_set_watched_and_removed_and_its_secrets_are_never_shown(world, staff):
    secret = "a-secret-for-signing"
    with serving(lambda _: (500, {})) as receiver:
        page = staff.submit(staff.open("webhook"), "Save the webhook", {"url": "hook", "secret": secret})
        assert page.errors.keys() == {"url"}
        assert secret not in page.reply.text
        staff.submit(page, "Save the webhook", {"url": f"{receiver.url}/hidden-path", "secret": secret})
        owner = world.api.with_key(world.keys["owner"])
        owner.post(f"/{world.home}/days/2025-10-26/disputes", {"message": "Why?"})
        work()
        assert "X-DVPP-Signature" in receiver.requests[0].headers
    page = staff.open("webhook")
    assert "The webhook answered 500." in page.text
    assert "hidden-path" not in page.reply.text
    assert secret not in page.reply.text
    staff.submit(page, "Remove the webhook")
    world.api.refused(404, "GET", "/alert-webhook")
