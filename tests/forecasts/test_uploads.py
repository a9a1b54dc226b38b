"""Forecasts and actuals as files, over HTTP."""

import pytest
from jsonschema import validate

from tests.support.shared import shared_path

CSV = "Aika;Teho (kW)\n12.4.2025 1:00;1100,5\n12.4.2025 2:00;\n12.4.2025 3:00;2500\n"
T0, T1 = "2025-04-11T22:00Z", "2025-04-11T23:00Z"


def test_the_reply_says_what_was_understood(wind):
    receipt = wind.upload(CSV.encode("utf-16"), timezone="Europe/Helsinki")
    assert receipt["format"] == "CSV, UTF-16, separated by semicolons"
    assert (receipt["hours"], receipt["unit"], receipt["timezone"]) == (2, "kW", "Europe/Helsinki")
    assert (receipt["columns"], receipt["gaps"]) == (["Teho (kW)"], ["2025-04-11T23:00:00Z"])
    assert "Commas were read as decimal marks." in receipt["notes"]
    assert wind.power_mw() == [1.1005, 2.5]


def test_a_file_may_come_under_any_content_type_or_as_multipart(wind):
    path, params = f"{wind.path}/forecasts", {"timezone": "Europe/Helsinki", "dry_run": True}
    for kind in (
        "text/csv",
        "application/x-www-form-urlencoded",
        "application/json",
        "application/vnd.ms-excel",
    ):
        assert wind.owner.post(path, content=CSV, params=params, headers={"Content-Type": kind})["hours"] == 2
    assert wind.owner.post(path, files={"any": ("a.csv", CSV)}, data=params)["dry_run"] is True
    assert wind.posts() == []
    wind.owner.post(path, files={"file": ("../a.xlsx", CSV)}, params={"timezone": "+03:00"})
    assert wind.power_mw() == [1.1005, 2.5]
    assert "holds 2" in wind.owner.refused(422, "POST", path, files={"a": ("a", CSV), "b": ("b", CSV)})
    assert "timezon" in wind.owner.refused(
        422, "POST", path, files={"a": ("a", CSV)}, data={"timezon": "UTC"}
    )
    assert "32 MB" in wind.owner.refused(413, "POST", path, content=bytes(33 * 2**20))


def test_the_columns_say_which_form_it_is(wind):
    cases = [
        ("member_10,member_2,Member 1", "3,2,1", {"members_mw": [1, 2, 3]}),
        ("power (kW),power_member01 (kW)", "1000,2000", {"members_mw": [1, 2]}),
        ("1,2,3", "5,6,7", {"members_mw": [5, 6, 7]}),
        ("P90 (kW),P10 (kW),median (kW)", "9000,1000,4000", {"quantiles_mw": {"0.1": 1, "0.5": 4, "0.9": 9}}),
        ("0.25,0.75", "1,3", {"quantiles_mw": {"0.25": 1, "0.75": 3}, "power_mw": 2}),
        ("forecast,q0.05,95%", "2,1,3", {"quantiles_mw": {"0.05": 1, "0.5": 2, "0.95": 3}}),
        ("power,current,forecast_horizon", "4,11,12", {"power_mw": 4, "form": "single"}),
        ("actual_mw,forecast_mw,wind speed (m/s)", "1,2,13", {"power_mw": 2}),
        ("whatever", "6", {"power_mw": 6}),
    ]
    for header, row, expected in cases:
        wind.upload(f"time,{header}\n{T0},{row}")
        (hour,) = wind.hours()
        assert {name: hour[name] for name in expected} == expected, header


def test_one_file_serves_forecasts_and_actuals_with_stored_energy(battery):
    content = f"start,forecast_mw,forecast_mwh,actual_kw,Actual SoC (%)\n{T0},15,5,14000,50"
    battery.upload(content)
    battery.upload(content, "actuals")
    stored = [battery.hours(series)[0] for series in ("forecasts", "actuals")]
    assert [(hour["power_mw"], hour["energy_mwh"]) for hour in stored] == [(15, 5), (14, 2.5)]
    assert "in MWh or in %" in battery.refused_file(f"start,power,soc\n{T0},15,4")
    assert "power is needed" in battery.refused_file(f"start,energy_mwh\n{T0},4")


def test_a_meters_energy_in_each_step_is_its_mean_power(wind):
    wind.upload(f"start,kWh\n{T0},500\n2025-04-11T22:30Z,750", "actuals")
    assert wind.power_mw("actuals") == [1]


def test_refusals_name_the_row_and_store_nothing(wind):
    cases = [
        (f"time,power\n{T0},1\n{T1},8200", "Row 3, column 'power': 8200 MW is more than 105%"),
        (f"time,p10,p90\n{T0},1,2\n{T1},3,2", "Row 3, column 'p90': the quantiles are crossed"),
        (f"time,m1,m2\n{T0},1,2\n{T1},3", "Row 3 is ragged"),
        (f"time,m1,m2\n{T0},1,\n{T1},3,", "'m2' has no values"),
        (f"time,P1,P2,P3\n{T0},1,2,3", "Name one with `column`"),
        (f"time,power_mw,quality\n{T0},,1", "'power_mw' has no values"),
        (f"time,power,quality\n{T0},about 2,1", "'about 2' is not a number"),
        (f"time,Price (EUR/MW)\n{T0},3", "is in €/MW, and power is needed"),
        (f"time,power\n{T0},1\n{T1},inf", "Row 3"),
        ("", "is empty"),
    ]
    for content, cause in cases:
        assert cause in wind.refused_file(content)
    for option in ("timezone", "column", "time_column", "unit", "resolution", "decimal"):
        assert wind.refused_file(f"time,power\n{T0},1", **{option: "../\0"}).isprintable()
    assert wind.posts() == []


def test_entsoe_gives_its_actuals_and_asks_which_forecast(make_plant):
    content = shared_path("exports", "entsoe-wind-forecast-and-actual.csv").read_bytes()
    country = make_plant("wind", 7000)
    assert country.upload(content, "actuals")["columns"] == ["Actual (MW)"]
    assert "'Day-ahead (MW)', 'Intraday (MW)'. Name one with `column`" in country.refused_file(content)
    country.upload(content, column="Day-ahead (MW)")
    assert country.power_mw(day="2025-01-24")[0] == 3097
    assert country.power_mw("actuals", day="2025-01-24")[0] == 2009.12


@pytest.mark.parametrize("series", ["forecasts", "actuals"])
def test_the_documented_examples_fit_their_schema_and_are_accepted(api, make_plant, series):
    operation = api.http.get("/openapi.json").json()["paths"][f"/v1/ders/{{der_id}}/{series}"]["post"]
    content = operation["requestBody"]["content"]
    for title, example in content["application/json"]["examples"].items():
        validate(example["value"], content["application/json"]["schema"])
        plant = make_plant("pv" if title == "Sunshine" else "wind", energy_mwh=5)
        assert api.post(f"{plant.path}/{series}", example["value"])["hours"] > 0
    assert plant.upload(content["text/csv"]["example"], series)["hours"] == 2
