"""The record as the service reads it, and what the owner is told of it."""

from datetime import date, timedelta

import pytest

from app.fingrid import calendar
from app.platform import clock

DAY = date(2025, 4, 12)


def since(days):
    return calendar.day_start(DAY - timedelta(days)).isoformat()


def treatment(plant):
    return plant.owner.get(f"{plant.path}/forecast-treatment", day=DAY.isoformat())


def test_an_owner_is_told_while_bids_rest_on_the_prior_and_how_to_end_that(wind, make_plant):
    assert (treatment(wind)["method"], treatment(wind)["forecast_mw"]) == ("none", None)
    wind.forecast(since(20), power_mw=[10] * 21 * 24)
    new = treatment(wind)
    assert (new["method"], new["rests_on_prior"], new["record_weight"]) == ("error_model", True, 0)
    assert "import 14 to 60 recent days" in new["advice"]
    wind.staff.patch(f"/pools/{wind.owner.get(wind.path)['pool_id']}", {"prior_errors": "paper"})
    assert treatment(wind)["lowest_scenario_mw"] > new["lowest_scenario_mw"] + 3
    assert "the paper's errors" in treatment(wind)["reasons"][0]

    wind.actuals(since(7), power_mw=[8] * 7 * 24)
    assert (treatment(wind)["rests_on_prior"], treatment(wind)["record_weight"]) == (True, 0.5)
    wind.actuals(since(20), power_mw=[8] * 20 * 24)
    known = treatment(wind)
    assert (known["method"], known["rests_on_prior"], known["advice"]) == ("error_history", False, None)
    assert (known["forecast_mw"], known["scenario_mean_mw"]) == (10, 8)
    assert "too high on average" in known["reasons"][1]


@pytest.mark.parametrize(
    "spread",
    [
        {"members_mw": [[mw] * 504 for mw in (10, 9, 11)]},
        {"quantiles_mw": {"0.1": [9] * 504, "0.9": [11] * 504}},
    ],
)
def test_an_owner_sees_how_often_its_range_missed(wind, spread):
    wind.forecast(since(20), **spread)
    wind.actuals(since(20), power_mw=[4, 10, 10, 10, 12] * 90)
    found = treatment(wind)
    assert found["method"].endswith("_recalibrated")
    assert "below all of them in 20% of hours, and above them in 20%" in found["reasons"][0]
    assert found["lowest_scenario_mw"] < 4.5


def test_a_store_is_held_to_its_standing_availability(battery):
    battery.owner.put(f"{battery.path}/standing-availability", {"power_mw": 10, "energy_mwh": 4})
    battery.actuals(since(5), power_mw=[10] * 96)
    assert (treatment(battery)["method"], treatment(battery)["record_weight"]) == ("certain", None)
    battery.actuals(since(5), power_mw=[5] * 24, energy_mwh=[1] * 24)
    found = treatment(battery)
    assert (found["method"], found["lowest_scenario_mw"]) == ("delivery_record", 5)
    assert "less power than it promised in 24 of 96 hours" in found["reasons"][0]
    assert "down to 25% of the promised energy" in found["reasons"][1]


def test_nothing_said_after_the_gate_mends_a_live_record(make_plant):
    load = make_plant("load", mode="live")
    with clock.stopped_at(calendar.gate(DAY - timedelta(3))):
        load.owner.put(f"{load.path}/standing-availability", {"power_mw": 6})
    with clock.stopped_at(calendar.gate(DAY)):
        load.actuals(since(9), power_mw=[3] * 8 * 24)  # six of these days were never promised
        load.forecast(since(9), power_mw=[3] * 8 * 24)
        load.owner.put(f"{load.path}/standing-availability", {"power_mw": 4})
    found = treatment(load)
    assert (found["forecast_mw"], found["lowest_scenario_mw"]) == (4, 2)
    assert "in 48 of 192 hours" in found["reasons"][0]
    assert load.owner.get(f"{load.path}/accuracy")["bias_mw"] == -0.75
