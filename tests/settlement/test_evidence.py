import json
from decimal import Decimal

import pytest
from typer.testing import CliRunner

from app.cli.main import cli
from app.platform.errors import Invalid
from tests.support.plant import DAY, PAPER_ACTUALS_MW, Plant, by_name

WIND_DROPS = PAPER_ACTUALS_MW | {"wind": [9] + [21.6] * 23}


def explanation(plant, name, hour=0):
    return plant.owners[name].get(f"/ders/{plant.ids[name]}/explanations", day=str(DAY))["items"][hour]


@pytest.fixture
def verify(tmp_path):
    def run(day_file):
        (tmp_path / "day.json").write_text(json.dumps(day_file))
        return CliRunner().invoke(cli, ["verify", str(tmp_path / "day.json")], catch_exceptions=False)

    return run


def test_why_this_amount(api):
    plant = Plant(api)
    plant.settle(WIND_DROPS)
    why = explanation(plant, "battery")
    expected = {
        "payoff_eur": "-313.02",
        "forecast_payoff_eur": "202.96",
        "standalone_eur": "106.69",
        "pool_without_eur": "-1906.63",
        "rule": "prenucleolus",
        "bid_mw": 32.95,
        "passed": False,
    }
    assert {name: why[name] for name in expected} == expected
    assert "could not be delivered" in why["summary"]
    for of_others in (plant.ids["wind"], plant.ids["pv"], "wind", "2146", "352.7"):
        assert of_others not in json.dumps(why)


def test_by_cause_charges_only_the_der_that_fell_short(api, verify):
    plant = Plant(api, loss_sharing="by_cause")
    hour = plant.settle(WIND_DROPS)["hours"][0]
    assert hour["total_eur"] == "-2812.28"
    assert by_name(hour["payoffs"]) == {"pv": "287.16", "wind": "-3302.40", "battery": "202.96"}
    assert [explanation(plant, name)["cause_charge_eur"] for name in plant.ids] == ["0.00", "3749.71", "0.00"]
    assert verify(api.get(f"{plant.path}/export")).exit_code == 0


def test_an_hour_shows_both_games_and_any_coalition_is_recomputed(api):
    plant = Plant(api)
    plant.settle(WIND_DROPS)
    hour = api.get(f"{plant.path}/hours/0")
    assert hour["forecast"]["values_eur"] == pytest.approx(
        [256.33256, 360.129285, 635.542873, 106.6875, 400.2915, 616.796, 937.4275]
    )
    assert hour["realized"]["min_excess_eur"] == pytest.approx(-1066.093072)
    assert sum(by_name(hour["forecast"]["payoffs"], "nucleolus_eur").values()) == pytest.approx(937.4275)
    assert hour["dvpps"][0]["result"]["capability_mw"] == pytest.approx(11.5 + 9 + 3.75)
    for mask in range(1, 8):
        members = [der_id for bit, der_id in enumerate(plant.ids.values()) if mask >> bit & 1]
        value = api.get(f"{plant.path}/hours/0/coalition-value", der_id=members)
        assert value["forecast_eur"] == pytest.approx(hour["forecast"]["values_eur"][mask - 1])
        assert value["realized_eur"] == pytest.approx(hour["realized"]["values_eur"][mask - 1])
    assert "24 hours" in api.refused(404, "GET", f"{plant.path}/hours/24")


def test_criteria_report_what_contradicts_the_paper(api):
    plant = Plant(api)
    plant.settle()
    plant.post_actuals(WIND_DROPS)
    settlement = plant.evaluate()
    criteria = api.get(f"/pools/{plant.pool_id}/criteria")
    realized = criteria["realized"]
    assert (criteria["priced_hours"], realized["stability"]["hours_in_core"]) == (24, 23)
    assert realized["stability"]["worst_excess_eur"] == pytest.approx(-1066.093072)
    assert (realized["fairness"]["shapley_hours"], realized["fairness"]["nucleolus_outside_core_hours"]) == (
        23,
        1,
    )
    assert (
        criteria["efficiency"]["money_in_eur"]
        == criteria["efficiency"]["money_out_eur"]
        == settlement["total_eur"]
    )
    assert by_name(criteria["consistency"], "bias_eur_per_hour")["battery"] == pytest.approx(-515.98 / 24)
    assert api.get(f"/pools/{plant.pool_id}/criteria", to="2025-04-11")["hours"] == 0


def test_verify_passes_an_export_and_fails_on_one_cent(api, verify):
    plant = Plant(api, market={"mix": "auto"}, fee_percent=3)
    plant.settle(WIND_DROPS)
    day = api.get(f"{plant.path}/export")
    assert verify(day).exit_code == 0

    # Moved from one DER to another, with the day's sums kept in step, so that only recomputing can tell.
    for index, cent in ((0, Decimal("0.01")), (1, Decimal("-0.01"))):
        day["hours"][3]["payoffs_eur"][index] = str(Decimal(day["hours"][3]["payoffs_eur"][index]) + cent)
        for field in ("payoff_eur", "net_eur"):
            day["payoffs"][index][field] = str(Decimal(day["payoffs"][index][field]) + cent)
    result = verify(day)
    assert result.exit_code == 1
    assert "2025-04-12T01:00Z: The payoff of pv" in result.output

    day["hours"][0]["actual_mw"].pop()
    with pytest.raises(Invalid, match="hour 0 has a list"):
        verify(day)


def test_verify_fails_on_a_point_of_the_least_core_that_is_not_the_nucleolus(api, verify):
    plant = Plant(api, allocation_rule="nucleolus")
    plant.settle()
    day = api.get(f"{plant.path}/export")
    assert "Kohlberg's criterion: 24" in verify(day).output

    game = api.get(f"{plant.path}/hours/0")
    values_mw = [value / game["price_eur_per_mw"] for value in game["realized"]["values_eur"]]

    def least_excess(payoffs):
        return min(
            sum(x for bit, x in enumerate(payoffs) if mask >> bit & 1) - values_mw[mask - 1]
            for mask in range(1, 7)
        )

    pv, wind, battery = day["hours"][0]["payoffs_mw"]
    moved = day["hours"][0]["payoffs_mw"] = [pv, wind + 0.1, battery - 0.1]
    assert least_excess(moved) == pytest.approx(least_excess([pv, wind, battery]))
    result = verify(day)
    assert result.exit_code == 1
    assert "Kohlberg's criterion fails" in result.output


def test_stability_over_the_period_adds_up_each_hours_coalitions(api):
    plant = Plant(api)
    plant.settle(WIND_DROPS)
    games = [api.get(f"{plant.path}/hours/{hour}")["realized"]["values_eur"] for hour in range(24)]
    criteria = api.get(f"/pools/{plant.pool_id}/criteria")
    paid = {der["der_id"]: float(der["realized_eur"]) for der in criteria["consistency"]}
    excesses = {}
    for mask in range(1, 7):
        members = frozenset(der_id for bit, der_id in enumerate(plant.ids.values()) if mask >> bit & 1)
        excesses[members] = sum(map(paid.get, members)) - sum(values[mask - 1] for values in games)
    period = criteria["realized"]["stability"]["period"]
    assert (period["coalitions_checked"], period["all_checked"]) == (6, True)
    assert period["coalitions_better_alone"] == sum(excess < 0 for excess in excesses.values())
    assert frozenset(period["worst_members"]) == min(excesses, key=excesses.get)
    assert period["worst_excess_eur"] == pytest.approx(min(excesses.values()), abs=0.24)  # a cent an hour
