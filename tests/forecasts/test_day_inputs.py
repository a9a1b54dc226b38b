"""What a bid and an evaluation get, standing availability, and an owner's track record."""

from datetime import UTC, date, datetime, timedelta
from uuid import UUID

import numpy as np
import pytest
from sqlalchemy import event

from app.fingrid import calendar
from app.forecasts.day_inputs import day_actuals, day_scenarios, hours_without_forecast
from app.platform import clock
from app.platform.database import get_engine, transaction
from app.registry.models import Der

DAY = date(2025, 4, 12)
GATE = calendar.gate(DAY)
MONTH_BEFORE = calendar.day_start(DAY - timedelta(30))


def ders_of(session, plants):
    return [session.get_one(Der, UUID(plant.id)) for plant in plants]


def scenarios(*plants, day=DAY, known_at=GATE, replay=True):
    with transaction() as session:
        ders = ders_of(session, plants)
        return day_scenarios(session, ders, day, np.full(5, 0.2), known_at=known_at, replay=replay)


def post_month(plant, forecast_mw, actual_mw):
    plant.forecast(MONTH_BEFORE.isoformat(), power_mw=[forecast_mw] * 31 * 24)
    plant.actuals(MONTH_BEFORE.isoformat(), power_mw=[actual_mw] * 29 * 24)


def test_each_der_gets_its_own_column_and_a_store_counts_as_full(wind, battery, make_plant):
    wind.forecast(members_mw=[[member] * 23 for member in range(5)])
    battery.forecast(power_mw=[15, 14])
    battery.forecast(power_mw=[12], energy_mwh=[2])
    found = scenarios(battery, make_plant("pv"), wind)
    assert found.power_mw[0].tolist() == [[12, 0, member] for member in range(5)]
    assert found.energy_mwh[:2, 0, 0].tolist() == [2, 5]
    assert np.isinf(found.energy_mwh[..., 2]).all()
    assert found.has_forecast.sum(axis=0).tolist() == [2, 0, 23]


def test_a_post_after_the_gate_changes_nothing_in_a_live_pool(wind, make_plant):
    load = make_plant("load")
    with clock.stopped_at(GATE):
        post_month(wind, 10, 8)
        load.owner.put(f"{load.path}/standing-availability", {"power_mw": 3})
    before = scenarios(wind, load, replay=False).power_mw
    with clock.stopped_at(GATE + timedelta(seconds=1)):
        post_month(wind, 15, 2)
        load.owner.put(f"{load.path}/standing-availability", {"power_mw": 1})
    assert (scenarios(wind, load, replay=False).power_mw == before).all()
    assert scenarios(wind, load, replay=True).power_mw[0, 0, 1] == 1


def test_errors_are_learnt_from_history_but_not_from_hours_after_the_gate(wind):
    post_month(wind, 10, 6)
    before = scenarios(wind)
    assert before.methods == ["error_history"]
    assert np.median(before.power_mw) < 8
    wind.actuals(GATE.isoformat(), power_mw=[0] * 48)
    assert (scenarios(wind).power_mw == before.power_mw).all()


def test_forecasts_corrected_with_hindsight_do_not_flatter_a_live_der(make_plant):
    wind = make_plant(mode="live")
    with clock.stopped_at(MONTH_BEFORE - timedelta(2)):
        post_month(wind, 10, 6)
    before = scenarios(wind, replay=False).power_mw
    with clock.stopped_at(GATE):
        wind.forecast(MONTH_BEFORE.isoformat(), power_mw=[6] * 29 * 24)
    assert (scenarios(wind, replay=False).power_mw == before).all()
    assert wind.owner.get(f"{wind.path}/accuracy")["bias_mw"] == -4


def test_a_lowered_rating_limits_what_was_posted_before(battery):
    battery.forecast(power_mw=[15], energy_mwh=[4])
    battery.staff.patch(battery.path, {"rated_power_mw": 10, "energy_mwh": 3})
    found = scenarios(battery)
    assert (found.power_mw[0].max(), found.energy_mwh[0].max()) == (10, 3)


def test_more_ders_take_no_more_queries(make_plant):
    plants = [make_plant() for _ in range(6)]
    for plant in plants:
        plant.forecast("2025-04-10T00:00Z", power_mw=[5] * 72)
        plant.actuals("2025-04-10T00:00Z", power_mw=[4] * 72)
    statements, counts = [], []
    event.listen(get_engine(), "before_cursor_execute", lambda *about: statements.append(about[2]))
    with transaction() as session:
        for ders in (ders_of(session, plants[:1]), ders_of(session, plants)):
            statements.clear()
            day_scenarios(session, ders, DAY, np.full(5, 0.2), known_at=GATE, replay=True)
            day_actuals(session, [der.id for der in ders], DAY)
            hours_without_forecast(session, ders, DAY)
            counts.append(len(statements))
    assert counts[0] == counts[1] > 0


def test_actuals_are_nan_where_none_were_posted(wind, battery):
    battery.actuals(power_mw=[15, None, 0], energy_mwh=[4, 4, 0])
    with transaction() as session:
        found = day_actuals(session, [UUID(wind.id), UUID(battery.id)], DAY)
    np.testing.assert_equal(found.power_mw[:3], [[np.nan, 15], [np.nan, np.nan], [np.nan, 0]])
    np.testing.assert_equal(found.energy_mwh[:3, 1], [4, np.nan, 0])


def test_standing_availability_fills_the_hours_without_a_forecast(wind, battery):
    path = f"{battery.path}/standing-availability"
    battery.forecast(power_mw=[0])
    with clock.stopped_at(GATE):
        standing = battery.owner.put(path, {"power_mw": 15.2, "energy_mwh": 4, "end": "2025-04-12T21:30Z"})
    assert standing["notes"] == ["Values just outside 0 to 15 MW were clipped: 1."]
    assert battery.power_mw() == [0] + [15] * 22
    assert scenarios(battery).energy_mwh[1, 0, 0] == 4
    wind.forecast(power_mw=[1] * 24)
    with transaction() as session:
        missing = hours_without_forecast(session, ders_of(session, [wind, battery]), DAY)
    assert missing == {UUID(battery.id): [datetime(2025, 4, 12, 21, tzinfo=UTC)]}

    assert battery.owner.send("DELETE", path).status_code == 204
    battery.owner.refused(404, "GET", path)
    assert battery.power_mw() == [0]
    assert battery.owner.get(path, as_of=GATE.isoformat())["power_mw"] == 15


def test_a_standing_pattern_follows_its_own_clock(make_plant):
    load = make_plant("load", 200)
    path = f"{load.path}/standing-availability"
    load.owner.put(path, {"power_mw": list(range(24)), "timezone": "Europe/Helsinki"})
    assert load.power_mw(day="2025-10-26") == [1, 2, 3, *range(3, 24), 0]
    load.owner.put(path, {"power_mw": list(range(168)), "timezone": "Europe/Berlin"})
    assert load.power_mw() == list(range(5 * 24, 6 * 24))  # a Saturday


def test_standing_availability_that_does_not_fit_is_refused(api, wind, battery):
    for plant, body, cause in (
        (wind, {"power_mw": 1}, "depends on the weather"),
        (battery, {"power_mw": 15_000}, "kW"),
        (battery, {"power_mw": [1] * 24}, "needs a timezone"),
        (battery, {"power_mw": [1] * 25, "timezone": "UTC"}, "24 or 168"),
        (battery, {"power_mw": 1, "timezone": "Mars\0"}, "not a time zone"),
    ):
        assert cause in plant.owner.refused(422, "PUT", f"{plant.path}/standing-availability", body)
    api.with_role("meter").refused(403, "PUT", f"{battery.path}/standing-availability", {"power_mw": 1})


def test_an_owner_sees_its_bias_error_and_coverage(wind):
    assert wind.owner.get(f"{wind.path}/accuracy")["bias_mw"] is None
    wind.forecast(members_mw=[[4] * 5, [5] * 5, [7] * 5])
    wind.actuals(power_mw=[5, 6, 1, 4])
    found = wind.owner.get(f"{wind.path}/accuracy")
    assert (found["first_day"], found["last_day"], found["hours"]) == ("2025-03-14", "2025-04-12", 4)
    assert (found["bias_mw"], found["mean_absolute_error_mw"]) == (-1, 1.5)
    assert found["root_mean_square_error_mw"] == pytest.approx(4.5**0.5)
    assert found["forecast_coverage"] == {"hours": 4, "stated": 0.5, "observed": 0.75, "below": 0.25}
    assert found["scenario_coverage"]["observed"] == 0.75
    fan = wind.hours("forecast-fan")
    assert [(hour["lowest_mw"], hour["highest_mw"], hour["actual_mw"]) for hour in fan[3:]] == [
        (4, 7, 4),
        (4, 7, None),
    ]
    assert "366 days" in wind.owner.refused(422, "GET", f"{wind.path}/accuracy?from=2020-01-01")


def test_a_live_der_is_judged_by_the_standing_availability_at_each_gate(make_plant):
    load = make_plant("load", mode="live")
    for instant, power_mw in ((GATE, 5), (GATE + calendar.HOUR, 3)):
        with clock.stopped_at(instant):
            load.owner.put(f"{load.path}/standing-availability", {"power_mw": power_mw})
    load.actuals(power_mw=[3] * 48)
    assert load.owner.get(f"{load.path}/accuracy")["bias_mw"] == -1  # 2 MW short on the first of two days
