from datetime import timedelta
from decimal import Decimal

import pytest
from sqlalchemy import text
from sqlalchemy.exc import IntegrityError

from app.platform.database import transaction
from app.settlement.amounts import Amounts
from tests.support.plant import DAY, PAPER_ACTUALS_MW, Plant, by_name


def test_a_correction_makes_a_version_with_a_reason_and_differences(api):
    plant = Plant(api)
    first = plant.settle()
    plant.post_actuals({"wind": [9]}, hour=5)
    assert api.get(plant.path)["waiting_for"] == ["the evaluation of corrected data"]
    second = plant.evaluate(reason="The meter was wrong.")
    assert (second["version"], second["reason"], second["changes"]) == (
        2,
        "The meter was wrong.",
        "Actuals changed in 1 hour.",
    )
    # From 287.16, 447.31 and 202.96 to -352.78, -2146.48 and -313.02.
    assert by_name(second["payoffs"], "difference_eur") == {
        "pv": "-639.94",
        "wind": "-2593.79",
        "battery": "-515.98",
    }
    assert api.get(f"{plant.path}/settlement", version=1) == first

    plant.post_actuals()
    third = plant.evaluate()
    assert (third["version"], third["total_eur"]) == (3, first["total_eur"])
    plant.post_prices({"ffr": [50.9, 50.9]})
    assert plant.evaluate()["reason"] == "Prices changed in 2 hours."
    versions = api.get(f"{plant.path}/settlement/versions")["items"]
    assert [version["difference_eur"] for version in versions] == [
        first["total_eur"],
        "-3749.71",
        "3749.71",
        "65.90",
    ]
    ledger = api.get("/ledger")["items"]
    assert sum(Decimal(entry["payoff_eur"]) for entry in ledger) == Decimal(versions[-1]["total_eur"])


def test_posting_the_same_data_again_makes_no_version(api):
    plant = Plant(api)
    first = plant.settle()
    plant.post_actuals()
    plant.post_prices()
    assert plant.evaluate(reason="Once more.") == first


def test_missing_actuals_can_be_counted_as_zero_on_the_record(api):
    plant = Plant(api)
    plant.post_forecasts()
    plant.run("bid")
    plant.post_actuals(PAPER_ACTUALS_MW | {"wind": [21.6] * 23})
    plant.post_prices()
    settlement = plant.evaluate(missing_actuals_as_zero=True)
    assert by_name(settlement["payoffs"], "assumed_zero") == {
        "pv": [],
        "wind": ["2025-04-12T21:00:00Z"],
        "battery": [],
    }
    assert settlement["hours"][23]["total_eur"] == "-2812.28"
    assert api.get("/audit-log", limit=1)["items"][0]["detail"]["missing_actuals_as_zero"] is True
    plant.post_actuals()
    assert by_name(plant.evaluate()["payoffs"], "assumed_zero")["wind"] == []


def test_the_database_refuses_changes_to_money(api):
    Plant(api).settle()
    for table, column in [
        ("ledger_entries", "payoff_cents"),
        ("settlements", "total_cents"),
        ("settlement_hours", "total_cents"),
    ]:
        for change in (
            f"UPDATE {table} SET {column} = 1",
            f"DELETE FROM {table}",
            f"TRUNCATE {table} CASCADE",
        ):
            with pytest.raises(IntegrityError, match="append-only"), transaction() as session:
                session.execute(text(change))


def test_an_owner_gets_only_its_own_money(api):
    plant = Plant(api)
    whole = by_name(plant.settle()["payoffs"])
    owner = plant.owners["pv"]
    own = owner.get(f"{plant.path}/settlement")
    assert (own["total_eur"], by_name(own["payoffs"])) == (whole["pv"], {"pv": whole["pv"]})
    assert (own["hours"][0]["total_eur"], by_name(own["hours"][0]["payoffs"])) == ("287.16", {"pv": "287.16"})
    assert owner.get(f"{plant.path}/settlement/versions")["items"][0]["total_eur"] == whole["pv"]
    assert owner.get("/settlements/totals", group_by="pool")["total"]["payoff_eur"] == whole["pv"]
    for listing in ("/ledger", "/settlements", "/settlements/totals"):
        assert owner.get(listing, owner_id=plant.owners["wind"].owner_id)["items"] == []


def test_every_grouping_adds_up_to_the_same_total(api):
    plants = [Plant(api), Plant(api, fee_percent="2.5")]
    total = sum(Decimal(plant.settle()["total_eur"]) for plant in plants)
    plants[0].day = DAY + timedelta(days=30)
    total += Decimal(plants[0].settle(PAPER_ACTUALS_MW | {"wind": 9})["total_eur"])
    for group_by, groups in {"pool": 2, "owner": 6, "der": 6, "day": 2, "month": 2}.items():
        page = api.get("/settlements/totals", group_by=group_by, limit=1)
        items = page["items"]
        while page["next"]:
            page = api.get("/settlements/totals", group_by=group_by, limit=1, cursor=page["next"])
            items += page["items"]
        assert len(items) == groups
        assert (
            sum(Decimal(item["payoff_eur"]) for item in items)
            == Decimal(page["total"]["payoff_eur"])
            == total
        )
    assert [row["day"] for row in api.get("/settlements")["items"]] == [
        "2025-05-12",
        "2025-04-12",
        "2025-04-12",
    ]
    (may,) = api.get("/settlements", der_id=plants[0].ids["battery"], **{"from": "2025-05-01"})["items"]
    assert Decimal(may["sanctions_eur"]) == Decimal(may["payoff_eur"]) == 24 * Decimal("-313.02")


def test_the_fee_falls_on_a_days_gain_only():
    assert Amounts.of_day([300, -200], [50, 50], Decimal("2.5")) == Amounts(100, -200, 100, 3)
    assert Amounts.of_day([200, -300], [50, 50], Decimal("2.5")) == Amounts(-100, -300, 100, 0)
