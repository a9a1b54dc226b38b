"""What a receipt says of values that look wrong, and of the hours that a post leaves open."""

from datetime import UTC, datetime

from app.platform import clock

DAY = [round(10 + 8 * ((hour * 7) % 24 - 12) / 12, 2) for hour in range(24)]


def test_sound_values_bring_no_warning(wind, battery):
    assert wind.forecast(power_mw=DAY)["warnings"] == []
    receipt = wind.actuals(power_mw=[mw * 0.8 for mw in DAY])
    assert (receipt["warnings"], receipt["preview"][0]["forecast_mw"]) == ([], DAY[0])
    assert battery.actuals(power_mw=[12] * 24)["warnings"] == []


def test_a_wrong_unit_zone_or_meter_is_pointed_out(wind, make_plant):
    wind.forecast(power_mw=DAY)
    cases = [
        ([mw / 4 for mw in DAY], "far from the forecast"),
        ([mw / 1000 for mw in DAY], "only 0.09% of the rating"),
        ([*DAY[2:], 9, 10], "far better 2 h later"),
        ([*DAY[:9], *[7.5] * 6], "stuck at 7.5 MW for 6 hours from 2025-04-12T07:00Z"),
    ]
    for power_mw, warning in cases:
        assert warning in wind.actuals(power_mw=power_mw)["warnings"][0]
    assert "power at night" in make_plant("pv").forecast(power_mw=[5])["warnings"][0]
    assert (
        "does not hold actuals" in wind.upload("t,forecast_mw\n2025-04-01T00:00Z,1", "actuals")["warnings"][0]
    )


def test_a_helsinki_day_leaves_the_delivery_days_last_hour_uncovered(wind, battery):
    helsinki_midnight, last_hour = "2025-04-12T00:00:00+03:00", "2025-04-12T21:00:00Z"
    assert wind.forecast(helsinki_midnight, power_mw=DAY)["uncovered_hours"] == [last_hour]
    assert wind.forecast(last_hour, power_mw=[1])["uncovered_count"] == 0
    assert battery.forecast(power_mw=[1])["uncovered_count"] == 23
    battery.owner.put(f"{battery.path}/standing-availability", {"power_mw": 2})
    assert battery.forecast(power_mw=[1])["uncovered_count"] == 0
    with clock.stopped_at(datetime(2025, 4, 12, 1, 30, tzinfo=UTC)):
        assert wind.actuals(power_mw=[1])["uncovered_count"] == 2
