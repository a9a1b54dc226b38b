"""Weather in place of power: the models, and posts that use them."""

import numpy as np
import pytest

from app.engine import weather


def test_the_pv_model_at_its_reference_conditions():
    # By the definition of NOCT, the cell is at 45 °C under 800 W/m² in air of 20 °C: 20 degrees of 0.4%.
    assert weather.thermal_factor(np.array(800.0), np.array(20.0)) == pytest.approx(0.92)
    assert weather.pv_share(np.array([-3.0, 500, 1000, 1300])).tolist() == [0, 0.5, 1, 1]


def test_snow_depth_equals_the_step_by_step_recursion():
    random = np.random.default_rng(0)
    snowfall_cm, air_c = random.exponential(0.3, (200, 4)), random.normal(0, 3, (200, 4))
    depth_cm, expected = np.zeros(4), []
    for fall_cm, temperature_c in zip(snowfall_cm, air_c, strict=True):
        depth_cm = np.maximum(0, depth_cm + fall_cm - 0.5 * np.maximum(temperature_c, 0) * 0.25)
        expected.append(depth_cm)
    assert weather.snow_depth_cm(snowfall_cm, air_c, np.array(0.25)) == pytest.approx(
        np.array(expected), abs=1e-8
    )


def test_the_wind_curve_at_its_corners():
    share = weather.wind_share(np.array([0, 3, 8, 13, 24.99, 25, np.nan]))
    assert share == pytest.approx([0, 0, 485 / 2170, 1, 1, 0, np.nan], nan_ok=True)


def test_wind_is_turned_to_power_before_the_hours_lowest_is_taken(wind):
    receipt = wind.forecast(resolution="PT30M", weather={"wind_speed_m_per_s": [[13, 26], [14, 13]]})
    assert (receipt["form"], receipt["from_weather"], receipt["unit"]) == ("ensemble", True, "m/s")
    assert wind.hours()[0]["members_mw"] == [0, 20]


def test_an_owners_curve_and_hub_height_apply_to_a_file_in_km_per_hour(wind):
    curve = [
        {"wind_speed_m_per_s": speed, "power_mw": power} for speed, power in ((4, 0), (14, 20), (20, 20))
    ]
    site = wind.owner.put(f"{wind.path}/site", {"wind": {"power_curve": curve, "hub_height_m": 120}})
    assert wind.owner.get(f"{wind.path}/site") == site
    rows = "\n2025-04-12T00:00Z,32.4\n2025-04-12T01:00Z,\n2025-04-12T02:00Z,73"
    assert wind.upload(f"time,Tuuli (km/h){rows}")["unit"] == "km/h"
    assert wind.power_mw() == pytest.approx([10, 0])
    wind.upload(f"time,wind_speed_10m{rows}", unit="km/h")
    assert wind.power_mw() == pytest.approx([2 * (9 * 12 ** (1 / 7) - 4), 0])


def test_snow_stops_pv_until_it_melts(make_plant):
    pv = make_plant("pv", 10)
    given = {"irradiance_w_per_m2": [800] * 4, "temperature_c": [0, 0, 1, 20], "snowfall_cm": [0.5, 1, 0, 0]}
    pv.forecast(weather=given)
    assert pv.power_mw() == pytest.approx([8, 0, 0, 8 * 0.92])
    pv.owner.put(f"{pv.path}/site", {"pv": {"snow_cover_cm": 5, "temperature_coefficient_per_c": 0}})
    pv.forecast(weather=given)
    assert pv.power_mw() == pytest.approx([8] * 4)


def test_an_open_meteo_file_keeps_its_offset_and_stamps_radiation_at_the_end(make_plant):
    pv = make_plant("pv", 10)
    content = (
        "latitude,longitude,utc_offset_seconds,timezone\n63,24,7200,Europe/Helsinki\n\n"
        "time,shortwave_radiation (W/m²),shortwave_radiation_member01 (W/m²),temperature_2m (°F)\n"
        "2025-04-12T13:00,800,0,68\n2025-04-12T12:00,0,800,32\n"
    )
    pv.upload(content)
    first, second = pv.hours()
    assert (first["start"], first["members_mw"]) == ("2025-04-12T09:00:00Z", [0, 8])
    assert second["members_mw"] == pytest.approx([8 * 0.92, 0])
    assert pv.upload(content, stamps="start")["start"] == "2025-04-12T10:00:00Z"


def test_weather_and_sites_that_do_not_fit_are_refused(wind, battery, make_plant):
    pv = make_plant("pv")
    assert "wind and PV only" in battery.refused(weather={"wind_speed_m_per_s": [5]})
    assert "needs wind_speed_m_per_s" in wind.refused(weather={"temperature_c": [5]})
    assert "wind_speed_m_per_s[1]: 90 m/s" in wind.refused(weather={"wind_speed_m_per_s": [5, 90]})
    assert "Snowfall needs" in pv.refused(weather={"irradiance_w_per_m2": [5], "snowfall_cm": [1]})
    assert "ragged" in pv.refused(weather={"irradiance_w_per_m2": [[5]] * 3, "temperature_c": [[1]] * 2})
    assert "power is needed" in wind.refused_file("time,v (m/s)\n2025-04-12T00:00Z,9", "actuals")
    in_kilowatts = [{"wind_speed_m_per_s": speed, "power_mw": 2000} for speed in (4, 9)]
    for plant, site, cause in (
        (wind, {"latitude": 63}, "both latitude and longitude"),
        (wind, {"wind": {"cut_in_m_per_s": 14}}, "must rise"),
        (wind, {"wind": {"power_curve": in_kilowatts}}, "in kW"),
        (wind, {"pv": {}}, "this one is wind"),
        (wind, {"url": "anything"}, "Extra inputs"),
        (battery, {}, "Only wind and PV"),
    ):
        assert cause in plant.owner.refused(422, "PUT", f"{plant.path}/site", site)
