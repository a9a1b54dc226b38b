"""A day from forecasts to payoffs. Expected amounts are those of the worked cases, rounded to cents."""

import time
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pytest

from app.fingrid.calendar import day_end, gate
from app.platform import clock
from app.platform.worker import work_until_idle
from tests.support.plant import DAY, PAPER_ACTUALS_MW, PAPER_SCENARIOS_MW, Plant, by_name

PAPER_HOUR = {"pv": "287.16", "wind": "447.31", "battery": "202.96"}


def test_the_papers_hour_is_bid_and_settled(api):
    plant = Plant(api)
    settlement = plant.settle()
    bids = api.get(f"{plant.path}/bids")["items"]
    assert len(bids) == 24
    assert bids[0]["start"] == "2025-04-11T22:00:00Z"
    assert bids[0]["members"] == list(plant.ids.values())
    assert (bids[0]["bid_mw"], bids[0]["reliability"]) == (pytest.approx(32.95), 1)
    assert bids[0]["quantities_mw"] == {"ffr": 16.475, "fcr_d_up": 16.475}
    assert {(hour["rule"], hour["total_eur"]) for hour in settlement["hours"]} == {("shapley", "937.43")}
    assert by_name(settlement["hours"][11]["payoffs"]) == PAPER_HOUR
    assert Decimal(settlement["total_eur"]) == 24 * Decimal("937.43")
    assert by_name(settlement["payoffs"], "standalone_eur")["battery"] == str(24 * Decimal("106.69"))
    day = api.get(plant.path)
    assert (day["state"], day["waiting_for"], day["jobs"][0]["progress"]) == ("settled", [], 1)
    assert [row["total_eur"] for row in api.get(f"/pools/{plant.pool_id}/days")["items"]] == [
        day["total_eur"]
    ]


def test_a_failed_hour_is_sanctioned_and_flagged(api):
    plant = Plant(api)
    hours = plant.settle(PAPER_ACTUALS_MW | {"wind": [21.6] * 5 + [9] + [21.6] * 18})["hours"]
    assert (hours[5]["rule"], hours[5]["passed"], hours[5]["total_eur"]) == (
        "prenucleolus",
        False,
        "-2812.28",
    )
    assert by_name(hours[5]["payoffs"]) == {"pv": "-352.78", "wind": "-2146.48", "battery": "-313.02"}
    (alert,) = api.get("/alerts", status="open")["items"]
    assert alert["kind"] == "hour_failed"
    assert "2025-04-12T03:00Z to 2025-04-12T04:00Z" in alert["message"]


def test_a_product_that_is_not_bought_earns_and_obliges_nothing(api):
    plant = Plant(api, market={})
    plant.settle()
    plant.post_prices({"ffr": 0})
    hour = plant.evaluate()["hours"][0]
    assert (hour["prices_eur_per_mw"], hour["total_eur"]) == ({"fcr_d_up": 8}, "131.20")  # 16.4 MW at 8 €


@pytest.mark.parametrize(("day", "hours"), [(date(2025, 3, 30), 23), (date(2025, 10, 26), 25)])
def test_clock_changes_whatever_the_machines_zone(api, monkeypatch, request, day, hours):
    request.addfinalizer(time.tzset)
    request.addfinalizer(monkeypatch.undo)
    monkeypatch.setenv("TZ", "Pacific/Auckland")
    time.tzset()
    settlement = Plant(api, day=day).settle()
    assert len({hour["start"] for hour in settlement["hours"]}) == hours
    assert Decimal(settlement["total_eur"]) == hours * Decimal("937.43")


def test_missing_data_is_named_and_evaluation_succeeds_once_it_arrives(api):
    plant = Plant(api)
    assert "has not been bid" in api.refused(409, "POST", f"{plant.path}/evaluate")
    plant.post_forecasts()
    plant.run("bid")
    plant.post_actuals(PAPER_ACTUALS_MW | {"wind": [21.6] * 22})
    plant.post_prices({"ffr": 48.9})
    job = plant.attempt("evaluate")
    assert job["status"] == "failed"
    assert f"actuals of wind ({plant.ids['wind']}) for 2025-04-12T20:00Z to 2025-04-12T22:00Z" in job["error"]
    assert "prices of fcr_d_up for 2025-04-11T22:00Z to 2025-04-12T22:00Z" in job["error"]
    assert all(awaited in job["error"] for awaited in api.get(plant.path)["waiting_for"])
    api.refused(404, "GET", f"{plant.path}/settlement")

    plant.post_actuals()
    plant.post_prices()
    assert plant.evaluate()["version"] == 1
    assert api.get("/alerts", status="open")["items"] == []


def test_a_der_without_a_forecast_counts_as_zero_and_the_day_says_so(api):
    plant = Plant(api)
    without_pv = {name: PAPER_SCENARIOS_MW[name] for name in ("wind", "battery")}
    assert api.get(plant.path)["waiting_for"] == ["forecasts of 3 DERs", "the bid"]
    hour = plant.settle({"wind": 21.6, "battery": 15}, without_pv)["hours"][0]
    assert (hour["total_eur"], by_name(hour["payoffs"])["pv"]) == ("616.80", "0.00")
    (missing,) = api.get(plant.path)["missing_forecasts"]
    assert (missing["name"], len(missing["hours"])) == ("pv", 24)


def test_jobs_run_twice_give_one_result(api):
    plant = Plant(api)
    first = plant.settle()
    bids = api.get(f"{plant.path}/bids")
    assert api.post(f"{plant.path}/bid")["id"] == api.post(f"{plant.path}/bid")["id"]
    plant.run("bid")
    assert plant.evaluate() == first
    assert api.get(f"{plant.path}/bids") == bids


def test_bidding_again_takes_new_forecasts_until_the_day_is_settled(api):
    plant = Plant(api)
    plant.post_forecasts()
    plant.run("bid")
    plant.settle(scenarios_mw=PAPER_SCENARIOS_MW | {"battery": [7]})
    assert api.get(f"{plant.path}/bids")["items"][0]["bid_mw"] < 32
    plant.post_forecasts()
    assert "is settled" in plant.attempt("bid")["error"]


def test_later_changes_never_alter_a_day_that_is_bid(api):
    plant = Plant(api)
    plant.post_forecasts()
    plant.run("bid")
    api.patch(
        f"/pools/{plant.pool_id}",
        {"market": {"mix": {"ffr": 1}}, "allocation_rule": "nucleolus", "fee_percent": 50},
    )
    api.patch(f"/ders/{plant.ids['battery']}", {"name": "renamed", "firm_share": 1, "energy_mwh": 0.001})
    api.post(f"/ders/{plant.ids['pv']}/pause")
    plant.post_forecasts({"wind": [1]})
    api.patch(f"/ders/{plant.ids['wind']}", {"rated_power_mw": 2})
    too_late = {"start": (clock.now() + timedelta(days=32)).isoformat(), "power_mw": [21.6, 21.6]}
    assert "105%" in api.refused(422, "POST", f"/ders/{plant.ids['wind']}/actuals", too_late)
    api.post(f"/ders/{plant.ids['wind']}/retire")
    plant.owners["pv"].register_der(plant.pool_id, name="newcomer")
    plant.post_actuals()
    plant.post_prices()
    settlement = plant.evaluate()
    assert by_name(settlement["hours"][0]["payoffs"]) == PAPER_HOUR
    assert set(by_name(settlement["payoffs"], "fee_eur").values()) == {"0.00"}


def test_a_live_pool_keeps_to_the_gate_and_the_end_of_the_day(api):
    plant = Plant(api, mode="live", market={})
    with clock.stopped_at(gate(DAY) - timedelta(minutes=1)):
        plant.post_forecasts()
        plant.run("bid")
        bids = api.get(f"{plant.path}/bids")
        plant.post_forecasts({"wind": [1]})
        late = api.post(f"{plant.path}/bid")
    with clock.stopped_at(gate(DAY)):
        work_until_idle()
        assert "closed" in api.get(f"/jobs/{late['id']}")["error"]
        assert "closed" in api.refused(409, "POST", f"{plant.path}/bid")
    with clock.stopped_at(day_end(DAY) - timedelta(seconds=1)):
        assert "not ended" in api.refused(409, "POST", f"{plant.path}/evaluate")
    assert api.get(f"{plant.path}/bids") == bids


def test_the_auto_mix_follows_the_expected_price_of_each_hour(api):
    plant = Plant(api, market={"mix": "auto"})
    plant.post_forecasts()
    plant.post_prices({"ffr": [0] * 12 + [90] * 12, "fcr_d_up": 8}, kind="expected")
    plant.run("bid")
    bids = api.get(f"{plant.path}/bids")["items"]
    assert list(bids[0]["quantities_mw"]) == ["fcr_d_up"]
    assert list(bids[23]["quantities_mw"]) == ["ffr"]
    plant.post_actuals()
    plant.post_prices()
    assert Decimal(plant.evaluate()["hours"][0]["total_eur"]) == Decimal(str(bids[0]["bid_mw"])) * 8


def test_forecast_payoffs_say_which_price_they_use(api):
    plant = Plant(api, day=DAY - timedelta(days=1))
    plant.post_prices({"ffr": [12, 12], "fcr_d_up": [8, 8]})
    plant.day = DAY
    plant.post_forecasts()
    plant.run("bid")
    plant.post_prices({"ffr": [48.9], "fcr_d_up": [8]})
    hours = api.get(f"{plant.path}/forecast-payoffs")["items"][:3]
    assert [(hour["price_basis"], hour["total_eur"]) for hour in hours] == [
        ("clearing", "937.43"),
        ("expected", "329.50"),
        ("unknown", None),
    ]
    own = plant.owners["pv"].get(f"{plant.path}/forecast-payoffs")["items"][0]
    assert (own["total_eur"], by_name(own["payoffs"])) == ("287.16", {"pv": "287.16"})


@pytest.mark.parametrize(("size", "estimated"), [(13, False), (22, True)])
def test_a_large_pool_fans_out_stores_no_table_and_adds_up(api, size, estimated):
    random = np.random.default_rng(size)
    plant = Plant(
        api, {f"der {n}": {"kind": "wind", "rated_power_mw": 5} for n in range(size)}, market={}, scenarios=5
    )
    scenarios_mw = {name: [[mw, mw] for mw in random.uniform(2, 4, 5).tolist()] for name in plant.ids}
    settlement = plant.settle(dict.fromkeys(plant.ids, 4), scenarios_mw)
    assert Decimal(settlement["total_eur"]) > 0
    assert sum(map(Decimal, by_name(settlement["payoffs"]).values())) == Decimal(settlement["total_eur"])
    realized = api.get(f"{plant.path}/hours/0")["realized"]
    assert (realized["values_eur"], realized["estimated"]) == (None, estimated)
    name, *others = plant.ids
    without = api.get(f"{plant.path}/hours/0/coalition-value", der_id=[plant.ids[other] for other in others])
    (explained,) = api.get(f"/ders/{plant.ids[name]}/explanations", day=str(DAY), hour=0)["items"]
    assert without["realized_eur"] == pytest.approx(float(explained["pool_without_eur"]), abs=0.0051)
