import csv
import io
import sys
from datetime import date

import openpyxl
import pytest


@pytest.mark.parametrize(
    ("day", "hours"), [(date(2025, 3, 30), 23), (date(2025, 4, 12), 24), (date(2025, 10, 26), 25)]
)
def test_a_day_by_hand(make_folder, summary, day, hours):
    found = summary(make_folder(day))
    assert (found["hours"], found["first_day"], found["notes"]) == (hours, day.isoformat(), [])
    assert found["forecast_eur"] == found["realized_eur"] == found["standalone_realized_eur"] == 60 * hours
    assert found["payoffs_eur"] == {"mill": 40 * hours, "store": 20 * hours}
    assert (found["stated_reliability"], found["observed_reliability"]) == (1, 1)


def test_a_failed_hour_is_sanctioned_and_shows_in_the_criteria(make_folder, summary, edit):
    folder = make_folder()
    edit(folder / "mill.csv", ",4,4", ",4,3.9")
    found = summary(folder)
    assert found["realized_eur"] == 23 * 60 - 3 * 60
    assert found["standalone_eur"] == {"mill": 23 * 40 - 3 * 40, "store": 24 * 20}
    assert (found["failed_bids"], found["losing_hours"], found["observed_reliability"]) == (1, 1, 0.9583)
    criteria = found["criteria"]
    assert criteria["realized_fairness"]["hours_by_rule"]["prenucleolus"] == 1
    assert criteria["realized_stability"]["worst_excess_eur"] == -40
    assert criteria["realized_stability"]["worst_excess_start"] == "2025-04-11T22:00:00Z"
    assert criteria["efficiency"] == {"money_in_eur": 1200, "money_out_eur": 1200, "unbalanced_hours": 0}
    assert summary(folder, "--set", "market.penalty_basis=shortfall")["realized_eur"] == 23 * 60 + 59 - 3


def test_metered_energy_counts(make_folder, summary, edit):
    folder = make_folder()
    edit(folder / "store.csv", ",2,3,2,3", ",2,3,2,0.1")
    assert summary(folder)["failed_bids"] == 1


def test_progress_goes_to_standard_error_and_tables_to_standard_output(make_folder, dvpp):
    result = dvpp(make_folder(names=("[red]mill :sun:", "[/store]")))
    assert "24/24 hours" in result.err
    assert "Replaying" not in result.out
    for text in ("1,440.00", "[red]mill :sun:", "[/store]", "C1 Stability", "C5 Consistency"):
        assert text in result.out


def test_tables_print_on_a_console_without_a_euro_sign(make_folder, dvpp, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", console)
        assert dvpp(make_folder()).code == 0
    assert b"1,440.00" in console.buffer.getvalue()


def test_an_offer_above_the_price_sells_nothing(make_folder, summary):
    found = summary(make_folder(), "--set", "market.offer_price_eur_per_mw.fcr_d_up=10.01")
    assert (found["hours"], found["realized_eur"], found["bids"]) == (24, 0, 0)
    assert found["stated_reliability"] is found["observed_reliability"] is None


def test_variations_leave_the_base_as_it_is(make_folder, summary):
    changes = ["ders.mill.rated_power_mw=2.5", "ders.store.energy_mwh=0.5; prices.fcr_d_up=1"]
    found = summary(make_folder(), "--vary", changes[0], "--vary", changes[1])
    smaller, emptier = found["variations"]
    assert found["payoffs_eur"] == {"mill": 960, "store": 480}
    assert (smaller["changes"], smaller["payoffs_eur"]) == (changes[0], {"mill": 480, "store": 480})
    assert emptier["payoffs_eur"] == {"mill": 96, "store": 36}  # 0.5 MWh lasts 20 minutes at 1.5 MW


def test_the_auto_mix_goes_by_earlier_prices_not_by_the_days_own(make_folder, summary, edit):
    folder = make_folder(days=2, market={"mix": "auto"})
    edit(folder / "prices.csv", ",0,10", ",50,10", count=24)
    found = summary(folder, "--from", "2025-04-13")
    assert (found["hours_by_mix"], found["realized_eur"]) == ({"1 ffr": 24}, 0)
    assert summary(folder, "--to", "2025-04-12")["hours_by_mix"] == {"1 fcr_d_up": 24}


def test_misreporting_is_replayed_for_each_der(make_folder, summary):
    found = summary(make_folder(), "--incentives")["criteria"]["misreported_payoffs_eur"]
    # Overstating fails the pool's bid: the mill bears its own sanction and half of the store's loss of 80 €.
    assert found["mill"] == {"-20%": 24 * 32, "-10%": 24 * 36, "+10%": 24 * -172, "+20%": 24 * -184}
    assert found["store"] == {
        "-20%": 24 * 16,
        "-10%": 24 * 18,
        "+10%": 480,
        "+20%": 480,
    }  # it is at its rating


def test_gaps_are_reported_and_never_guessed(make_folder, dvpp, summary, edit):
    folder = make_folder()
    edit(folder / "mill.csv", "T05:00:00Z,4,4", "T05:00:00Z,,4")
    edit(folder / "prices.csv", "T06:00:00Z,0,10", "T06:00:00Z,0,")
    edit(folder / "store.csv", "T07:00:00Z,2,3,2,3", "T07:00:00Z,2,3,,")
    refused = dvpp(folder)
    assert refused.code == 2
    assert "'store' has no actual in 1 hour (2025-04-12T07:00Z)" in refused.err
    found = summary(folder, "--skip-missing-actuals")
    assert (found["hours"], found["payoffs_eur"]) == (22, {"mill": 21 * 40, "store": 22 * 20})
    assert [note[-19:-2] for note in found["notes"]] == [f"2025-04-12T0{hour}:00Z" for hour in (6, 5, 7)]


def test_files_read_alike_however_they_were_saved(make_folder, summary, edit):
    folder = make_folder(read_options={"timezone": "UTC"})
    clean = summary(folder)
    stamps = [line[:19] for line in (folder / "mill.csv").read_text().splitlines()[:0:-1]]
    lines = ["Time;Forecast (kW);Actual (kW)", *(f"{stamp};4000,0;4000,0" for stamp in stamps)]
    (folder / "mill.csv").unlink()
    (folder / "Mill.CSV").write_text("\r\n".join(lines), encoding="utf-16")
    workbook = openpyxl.Workbook()
    for row in csv.reader((folder / "store.csv").read_text().splitlines()):
        workbook.active.append(row)
    workbook.save(folder / "store.xlsx")
    (folder / "store.csv").unlink()
    (folder / "pool.json").write_text((folder / "pool.json").read_text(), encoding="utf-8-sig")
    assert summary(folder) | {"notes": []} == clean


def test_a_value_just_above_the_rating_is_clipped_and_noted(make_folder, summary, edit):
    folder = make_folder()
    edit(folder / "store.csv", ",2,3,2,3", ",2.1,3,2,3")
    found = summary(folder)
    assert found["realized_eur"] == 1440
    assert found["notes"] == ["store.csv: forecast_mw: values just outside 0 to the rating were clipped (1)."]


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("pool.json", "{", "", "pool.json is not valid JSON"),
        ("pool.json", '"load"', '"nuclear"', "ders.0.kind"),
        ("pool.json", '"market"', '"markett"', "markett"),
        ("pool.json", '"rated_power_mw": 5', '"rated_power_mw": NaN', "ders.0.rated_power_mw"),
        ("pool.json", '"store"', '"Mill"', "2 DERs are named 'mill'"),
        ("pool.json", '"store"', '"../folder/store"', "has no '../folder/store.csv'"),
        ("pool.json", ', "energy_mwh": 3', "", "store.csv: 'forecast_mwh' is stored energy"),
        ("mill.csv", "actual_mw", "metered", "mill.csv: There is no column 'actual_mw'"),
        ("mill.csv", ",4,4", ",4000,4", "mill.csv: Row 2: forecast_mw is 4000 MW, more than 105%"),
        ("mill.csv", ",4,4", ",4,-1", "Row 2: actual_mw is -1 MW"),
        ("mill.csv", ",4,4", ",inf,4", "mill.csv: Row 2"),
        ("mill.csv", "Z,", ",", "`read_options` in pool.json"),
        ("prices.csv", ",0,10", ",0,-10", "prices.csv: Row 2: the price of fcr_d_up is -10"),
        ("prices.csv", "fcr_d_up", "fcr_n", "no column `fcr_d_up`"),
    ],
)
def test_a_bad_folder_is_refused_with_its_cause(make_folder, dvpp, edit, file, old, new, cause):
    folder = make_folder()
    edit(folder / file, old, new, count=-1)
    result = dvpp(folder, "--json")
    assert (result.code, result.out) == (2, "")
    assert result.err.startswith("Error: ")
    assert cause in result.err


@pytest.mark.parametrize("file", ["pool.json", "prices.csv", "mill.csv"])
def test_an_empty_or_missing_file_is_named(make_folder, dvpp, file):
    folder = make_folder()
    (folder / file).write_text("")
    results = [dvpp(folder), dvpp(folder / file)]
    (folder / file).unlink()
    for result in [*results, dvpp(folder), dvpp(folder / file)]:
        assert result.code == 2
        assert file in result.err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--vary", "market.mix"], "SETTING=VALUE"),
        (["--vary", "market.lot=1"], "market.lot"),
        (["--vary", "market.mix.ffr.part=1"], "no group 'ffr'"),
        (["--vary", "ders.pump.firm_share=1"], "among 'mill', 'store'"),
        (["--vary", "ders.mill.firm_share=2"], "firm_share"),
        (["--vary", "ders=[]"], "pool.json"),
        (["--set", "prices=NaN"], "A price is a number"),
        (["--set", "prices.fcr_n=1"], "no product 'fcr_n'"),
        (["--from", "2025-05-01"], "The prices run from 2025-04-12 to 2025-04-12"),
        (["--report", "no/such/folder/report.html"], "a folder that exists"),
        (["--activation", "2025-04-12T11:00Z"], "--report"),
    ],
)
def test_a_bad_option_is_refused_before_any_hour_is_played(make_folder, dvpp, options, cause):
    result = dvpp(make_folder(), *options)
    assert (result.code, result.out) == (2, "")
    assert result.err.startswith("Error: ")
    assert cause in result.err
