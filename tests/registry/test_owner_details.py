from datetime import UTC, datetime, timedelta

import pytest

from app.platform import clock

IBAN, OTHER_IBAN = "FI2112345600000785", "DE89370400440532013000"
NOON = datetime(2025, 4, 11, 12, tzinfo=UTC)


@pytest.fixture
def owner(api):
    owner = api.invite_owner(api.create_pool(), "Wind Oy")
    owner.path = f"/owners/{owner.owner_id}"
    return owner


def test_details_are_stored_in_one_spelling_and_only_those_given_change(owner):
    typed = {"email": " Ops@Example.com", "business_id": "12345671", "iban": "fi21 1234\xa05600 0007 85"}
    owner.patch(owner.path, typed)
    stored = {"name": "Wind Oy", "email": "ops@example.com", "business_id": "1234567-1", "iban": IBAN}
    assert owner.get(owner.path).items() >= stored.items()
    changes = {"name": "Gale AB", "business_id": "SE556188840401", "email": None}
    assert owner.patch(owner.path, changes).items() >= (stored | changes).items()


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("iban", "FI21 1234 5600 0007 86", "mistyped"),
        ("iban", "FI\u0662\u066112345600000785", "digits 0 to 9"),
        ("iban", "", "give an IBAN"),
        ("business_id", "1234567-2", "mistyped"),
        ("business_id", "Wind Oy", "such as 1234567-1"),
        ("email", "ops@example.com\r\nBcc: other", "invalid characters"),
        ("email", "=?utf-8?q?other?=@example.com", "cannot contain"),
        ("name", None, "needs a name"),
    ],
)
def test_a_bad_detail_is_refused_with_its_cause_and_nothing_is_stored(owner, field, value, cause):
    before = owner.get(owner.path)
    assert cause in owner.refused(422, "PATCH", owner.path, {"name": "New", "iban": IBAN, field: value})
    assert owner.get(owner.path) == before


def test_only_the_aggregator_and_the_owner_see_the_whole_iban(api, owner):
    owner.patch(owner.path, {"iban": IBAN})
    assert api.get(owner.path)["iban"] == api.get("/owners")["items"][0]["iban"] == IBAN
    viewer = api.with_role("viewer")
    for reader in (viewer, api.with_role("meter")):
        for shown in (reader.get(owner.path), reader.get("/owners")["items"][0]):
            assert (shown["iban"], shown["iban_ending"]) == (None, "0785")
    assert IBAN not in str(viewer.get("/audit-log"))


def test_a_changed_iban_is_recorded_and_the_same_one_again_is_not(api, owner):
    for hours, (who, iban) in enumerate([(owner, IBAN), (api, OTHER_IBAN), (owner, OTHER_IBAN.lower())]):
        with clock.stopped_at(NOON + timedelta(hours=hours)):
            shown = who.patch(owner.path, {"iban": iban})
    assert (shown["iban_changed_at"], shown["iban_changed_by"]) == ("2025-04-11T13:00:00Z", "aggregator")
    log = api.get("/audit-log", subject_id=owner.owner_id)["items"]
    assert [(entry["actor"], entry["action"], entry["detail"]) for entry in log] == [
        ("aggregator", "owner.change_iban", {"ending": "3000", "before": {"ending": "0785"}}),
        ("Wind Oy", "owner.change_iban", {"ending": "0785", "before": {"ending": None}}),
    ]


def test_details_may_be_given_on_joining(api):
    code = api.post(f"/pools/{api.create_pool()}/invites")["code"]
    joined = api.with_key(None).post("/owners", {"name": "Sun Oy", "invite_code": code, "iban": IBAN})
    assert (joined["iban"], joined["iban_changed_by"], joined["email"]) == (IBAN, "Sun Oy", None)
