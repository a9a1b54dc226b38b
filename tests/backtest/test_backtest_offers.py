"""Backtests with holding costs, steps and both sides."""

import json

import pytest

from app.backtest import workers
from app.demo.example_folder import write_example
from app.platform.errors import Invalid
from tests.support.shared import shared_path

MILL = {"name": "mill", "kind": "load", "rated_power_mw": 5, "time_constant_s": 0.1, "holding_cost": "spot"}
STORE = {"name": "store", "kind": "battery", "rated_power_mw": 2, "energy_mwh": 6}


@pytest.fixture
def folder(make_folder, edit):
    """The mill gives up 30 €/MW to earn 10 €/MW. The store is half full, so it has 1.6 MW on each side."""
    made = make_folder(days=2, rules="fingrid", ders=[MILL, STORE])
    edit(made / "prices.csv", "ffr,fcr_d_up", "fcr_d_down,fcr_d_up,spot")
    edit(made / "prices.csv", ",0,10", ",4,10,30", count=-1)
    return made


def test_a_loss_shows_under_the_papers_rules_and_is_avoided_under_fingrids(folder, summary):
    found = summary(folder, "--to", "2025-04-12", "--vary", 'market.mix={"fcr_d_up":1};rules=paper')
    assert (
        found["payoffs_eur"] == found["surpluses_eur"] == {"mill": 0, "store": pytest.approx(24 * 1.6 * 14)}
    )
    assert found["sides"]["down"] == {"hours_sold": 24, "realized_eur": 153.6, "holding_cost_eur": 0}
    assert (found["criteria"]["hours"], found["criteria"]["priced_hours"]) == (24, 48)
    [paper] = found["variations"]
    assert paper["holding_costs_eur"] == {"mill": 24 * 120, "store": 0}
    assert (paper["realized_eur"], paper["surplus_eur"]) == (24 * 60, 24 * -60)


def test_a_forecast_may_give_the_hours_own_holding_cost(folder, summary, edit):
    edit(folder / "mill.csv", "actual_mw", "actual_mw,holding_cost_eur_per_mw")
    edit(folder / "mill.csv", ",4,4\n", ",4,4,7\n", count=2)
    edit(folder / "mill.csv", ",4,4\n", ",4,4,\n", count=-1)
    assert summary(folder)["holding_costs_eur"]["mill"] == 2 * 4 * 7


def test_a_missing_spot_price_is_never_taken_for_0(folder, summary, edit):
    edit(folder / "prices.csv", "13T05:00:00Z,4,10,30", "13T05:00:00Z,4,10,")
    edit(folder / "prices.csv", "12T06:00:00Z,4,10,30", "12T06:00:00Z,4,10,")
    found = summary(folder)
    assert found["payoffs_eur"]["mill"] == 0
    averaged, unknown = found["notes"]
    assert "mean of the week before is used in 1 hour (2025-04-13T05:00Z)" in averaged
    assert "No spot price is known in 1 hour (2025-04-12T06:00Z)" in unknown


def test_without_any_spot_price_the_papers_rules_claim_no_surplus(make_folder, summary):
    found = summary(make_folder(ders=[MILL, STORE]))
    assert (found["surplus_eur"], found["holding_costs_eur"]) == (None, {"mill": None, "store": 0})


def test_days_in_other_processes_give_the_same_result(make_folder, summary, edit, monkeypatch):
    folder = make_folder(days=8)
    for day in range(8):
        edit(folder / "prices.csv", f"{12 + day}T05:00:00Z,0,10", f"{12 + day}T05:00:00Z,0,{day}")
    alone = summary(folder, "--vary", "prices=3")
    monkeypatch.setattr(workers, "WORTH_PROCESSES_S", -1)
    monkeypatch.setattr(workers, "usable_cores", lambda: 2)
    assert summary(folder, "--vary", "prices=3") == alone


def test_the_example_runs_and_overwrites_nothing(tmp_path, dvpp):
    folder = tmp_path / "new" / "example"
    write_example(folder)
    result = dvpp(folder, "--to", "2025-05-03", "--json", "--report", tmp_path / "report.html")
    found = json.loads(result.out)
    assert min(found["surpluses_eur"].values()) > 0
    assert all(side["hours_sold"] for side in found["sides"].values())
    assert "By direction" in (tmp_path / "report.html").read_text(encoding="utf-8")
    for taken in (folder, folder / "pool.json"):
        with pytest.raises(Invalid, match=r"not empty|cannot be written"):
            write_example(taken)


@pytest.mark.parametrize(("name", "least_eur"), [("finland-2025", 49_000), ("ffr-2021", 3_400_000)])
def test_at_real_prices_every_der_earns_more_than_it_gives_up(summary, name, least_eur):
    found = summary(shared_path(name))
    assert found["surplus_eur"] >= least_eur
    assert min(found["surpluses_eur"].values()) > 0
