"""From a month's ledger to what is paid: simulated money, the closing, and the payout."""

import csv
import io
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest

from app.fingrid import calendar
from app.platform.worker import work_until_idle
from tests.support.fingrid import EIC, acknowledgement_of
from tests.support.market import desk  # noqa: F401
from tests.support.plant import Plant

IBAN, OTHER_IBAN = "FI2112345600000785", "DE89370400440532013000"
MAY_DAY, JUNE_DAY, REAL_DAY = date(2026, 5, 31), date(2026, 6, 9), date(2026, 6, 12)
STORE = {"kind": "other", "rated_power_mw": 10, "time_constant_s": 0.01}


def rows_of(api, path):
    reply = api.send("GET", f"{path}?format=csv")
    return list(csv.DictReader(io.StringIO(reply.content.decode("utf-8-sig"))))


def bid(live, day, power_mw):
    """For the day's first hour, at 10 €/MW."""
    live.at(calendar.gate(day) - timedelta(hours=6)).post_series("forecasts", [power_mw], day)
    live.api.post(live.path("/bid", day))
    work_until_idle()
    for document in live.documents(day=day, kind="bid"):
        if document["status"] == "for_download":
            live.upload(acknowledgement_of(live.content(document)))


def settle(live, day, actual_mw=50):
    live.post_series("actuals", actual_mw, day)
    live.post_prices(day, ffr=10, fcr_d_up=10)
    live.api.post(live.path("/evaluate", day))
    work_until_idle()


def test_simulated_money_leaves_what_is_payable_once_a_day_is_real(desk):  # noqa: F811
    live, api = desk.open(fee_percent=10), desk.api
    months = f"/pools/{live.pool_id}/months"
    may, june = (f"{months}/2026-0{month}/statements/{live.owner.owner_id}" for month in (5, 6))
    for day in (MAY_DAY, JUNE_DAY):
        bid(live, day, 20)
        settle(live.at(calendar.day_end(day) + timedelta(hours=1)), day)
    api.post(f"{months}/2026-05/close")
    closed_may = api.get(may)
    assert (api.get(june)["net_eur"], api.get(june)["simulated_apart"]) == ("180.00", None)

    api.patch(f"/pools/{live.pool_id}", {"gateway": "manual", "sender_eic": EIC})
    bid(live, REAL_DAY, 4)
    assert api.get(june)["net_eur"] == "0.00"
    settle(live.at(datetime(2026, 7, 2, tzinfo=UTC)), REAL_DAY)
    settle(live, MAY_DAY, actual_mw=0)  # a simulated sanction takes no real money either
    statement = live.owner.get(june)
    assert (statement["net_eur"], statement["adjustments_eur"]) == ("36.00", "0.00")
    assert [line["day"] for line in statement["lines"]] == [str(REAL_DAY)]
    assert [line["net_eur"] for line in statement["simulated_lines"]] == ["-780.00", "180.00"]
    assert api.get(may) == closed_may

    sums = [api.post(f"{months}/2026-06/close"), api.get(f"{months}/2026-06/statements")["items"][0]]
    for one in [*sums, api.get(months)["items"][0], api.get(june)]:
        assert (one["net_eur"], one["simulated_apart"]["net_eur"]) == ("36.00", "-600.00")
    assert api.get(months)["items"][1]["net_eur"] == "180.00"
    *rows, total = rows_of(api, june)
    assert sum(Decimal(row["amount_eur"]) for row in rows) == Decimal(total["amount_eur"]) == 36
    payouts = [api.get(f"{months}/2026-0{month}/payout") for month in (5, 6)]
    assert [(one["held_eur"], one["simulated"]) for one in payouts] == [("180.00", True), ("36.00", False)]


@pytest.fixture
def plant(api):
    """Three owners of 10 MW each, at 10 €/MW in one hour."""
    made = Plant(
        api,
        dict.fromkeys("abc", STORE),
        scenarios=1,
        name='Pöytyä "pool"',
        market={"penalty_basis": "shortfall"},
    )
    made.months = f"/pools/{made.pool_id}/months"
    return made


def settle_hour(plant, day, **actuals_mw):
    plant.day = day
    plant.post_forecasts({name: [[10]] for name in "abc"})
    plant.run("bid")
    plant.post_actuals({name: [actuals_mw.get(name, 10)] for name in "abc"})
    plant.post_prices({"ffr": 10, "fcr_d_up": 10})
    plant.evaluate()


def set_iban(plant, name, iban):
    plant.owners[name].patch(f"/owners/{plant.owners[name].owner_id}", {"iban": iban})


def test_a_payout_pays_only_those_who_earned_and_have_an_account(api, plant):
    settle_hour(plant, date(2025, 4, 12), c=0)
    for name in "ac":
        set_iban(plant, name, IBAN)
    path = f"{plant.months}/2025-04/payout"
    assert "Close it first" in api.refused(409, "GET", path)
    api.post(f"{plant.months}/2025-04/close")
    assert [
        (row["owner"], row["status"], row["amount_eur"], row["net_eur"]) for row in rows_of(api, path)
    ] == [
        ("Owner of a", "pay", "100.00", "100.00"),
        ("Owner of b", "no_iban", "0.00", "100.00"),
        ("Owner of c", "owes", "0.00", "-300.00"),
    ]
    assert [api.get(path)[name] for name in ("pay_eur", "held_eur", "owed_eur")] == [
        "100.00",
        "100.00",
        "300.00",
    ]
    set_iban(plant, "b", OTHER_IBAN)
    assert [rows_of(api, path)[1][name] for name in ("iban", "amount_eur")] == [OTHER_IBAN, "100.00"]


def test_a_changed_iban_is_flagged_until_a_month_has_paid_to_it(api, plant):
    def flags(month, **actuals_mw):
        settle_hour(plant, date(2025, month, 12), **actuals_mw)
        api.post(f"{plant.months}/2025-0{month}/close")
        return [one["iban_flag"] for one in api.get(f"{plant.months}/2025-0{month}/payout")["payments"]]

    for name in "abc":
        set_iban(plant, name, IBAN)
    assert flags(4) == ["first"] * 3
    for name, iban in (("a", IBAN), ("b", None), ("b", OTHER_IBAN), ("c", OTHER_IBAN)):
        set_iban(plant, name, iban)
    assert "was changed by" in rows_of(api, f"{plant.months}/2025-04/payout")[1]["note"]
    assert flags(5, c=0) == [None, "changed", "changed"]
    assert flags(6) == [None, None, "changed"]


def test_closing_lists_what_is_open_and_can_refuse(api, plant):
    settle_hour(plant, date(2025, 4, 12))
    dispute = plant.owners["a"].post(f"{plant.path}/disputes", {"message": "Why?"})
    plant.day = date(2025, 4, 30)
    plant.post_forecasts({"a": [[10]]})
    plant.run("bid")
    items = {"unsettled_days": ["2025-04-30"], "open_disputes": [dispute]}
    assert api.get(f"{plant.months}/2025-04/open-items") == items
    assert api.get(f"{plant.months}/2025-05/open-items") == {"unsettled_days": [], "open_disputes": []}
    refusal = api.refused(409, "POST", f"{plant.months}/2025-04/close?only_if_complete=true")
    assert refusal == "2025-04 has unsettled days: 2025-04-30; and disputed days: 2025-04-12."
    assert api.post(f"{plant.months}/2025-04/close")["closed_at"]
    assert api.get(f"{plant.months}/2025-05/open-items") == items


def test_a_statement_names_its_owner_pool_and_month_as_they_were_at_the_closing(api, plant):
    settle_hour(plant, date(2025, 4, 12))
    owner_id = plant.owners["a"].owner_id
    api.patch(f"/owners/{owner_id}", {"business_id": "1234567-1"})
    api.post(f"{plant.months}/2025-04/close")
    api.patch(f"/owners/{owner_id}", {"name": "風車", "business_id": None})
    path = f"{plant.months}/2025-04/statements/{owner_id}"
    assert api.get(path)["owner_business_id"] == "1234567-1"
    assert api.get(f"{plant.months}/2025-04/statements")["items"][0]["owner_name"] == "Owner of a"
    named = {(row["owner"], row["pool"], row["month"]) for row in rows_of(api, path)}
    assert named == {("Owner of a", 'Pöytyä "pool"', "2025-04")}
    for month, owner in (("04", "owner-of-a"), ("05", owner_id)):
        reply = api.send("GET", f"{plant.months}/2025-{month}/statements/{owner_id}?format=xlsx")
        name = f"statement-2025-{month}-poytya-pool-{owner}.xlsx"
        assert reply.headers["content-disposition"] == f'attachment; filename="{name}"'
