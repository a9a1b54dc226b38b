"""A withdrawn post stays on record, and counts for nothing."""

from datetime import UTC, datetime

import pytest
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from app.platform import clock
from app.platform.database import transaction


def on(day, hour):
    return clock.stopped_at(datetime(2025, 4, day, hour, tzinfo=UTC))


def withdraw(plant, receipt):
    return f"{plant.path}/posts/{receipt['id']}/withdraw"


@pytest.mark.parametrize("series", ["forecasts", "actuals"])
def test_what_a_post_replaced_is_in_effect_again_and_the_past_view_is_kept(wind, series):
    post = wind.forecast if series == "forecasts" else wind.actuals
    with on(11, 10):
        post(power_mw=[1])
        wrong = post(power_mw=[5, 6])
    with on(11, 12):
        first = wind.staff.post(withdraw(wind, wrong), {"reason": "Wrong zone."})
    assert wind.staff.post(withdraw(wind, wrong)) == first
    assert wind.power_mw(series) == wind.power_mw(series, as_of="2025-04-11T12:00:00Z") == [1]
    assert wind.power_mw(series, as_of="2025-04-11T11:00:00Z") == [5, 6]
    assert [post["withdrawal"] and post["withdrawal"]["reason"] for post in wind.posts()] == [
        "Wrong zone.",
        None,
    ]
    actions = [entry["action"] for entry in wind.staff.get("/audit-log", subject_id=wind.id)["items"]]
    assert sum(action.startswith("der.withdraw") for action in actions) == 1
    with pytest.raises(DBAPIError, match="append"), transaction() as session:
        session.execute(text("DELETE FROM post_withdrawals"))


def test_it_leaves_the_ders_record_of_errors(wind):
    wind.forecast(power_mw=[5, 5])
    wind.actuals(power_mw=[4])
    wrong = wind.actuals("2025-04-11T23:00:00Z", power_mw=[0.5])
    assert wind.owner.get(f"{wind.path}/accuracy")["hours"] == 2
    wind.staff.post(withdraw(wind, wrong))
    accuracy = wind.owner.get(f"{wind.path}/accuracy")
    assert (accuracy["hours"], accuracy["bias_mw"]) == (1, -1)


def test_only_those_who_may_post_a_series_may_withdraw_it(api, wind, battery):
    forecast, actuals, meter = wind.forecast(power_mw=[1]), wind.actuals(power_mw=[1]), api.with_role("meter")
    wind.owner.refused(403, "POST", withdraw(wind, actuals))
    meter.refused(403, "POST", withdraw(wind, forecast))
    wind.owner.refused(404, "POST", withdraw(battery, forecast))
    meter.post(withdraw(wind, actuals))
    wind.owner.post(withdraw(wind, forecast))
    assert wind.power_mw() == wind.power_mw("actuals") == []


def test_an_owner_cannot_take_back_a_forecast_once_it_has_proved_wrong(make_plant):
    live = make_plant(mode="live")
    with on(11, 10):
        early, tested = live.forecast(power_mw=[9]), live.forecast(power_mw=[8])
        live.owner.post(withdraw(live, early))
    with on(12, 10):
        assert "part of the DER's record" in live.owner.refused(409, "POST", withdraw(live, tested))
        live.owner.post(withdraw(live, live.forecast(power_mw=[7])))
        live.staff.post(withdraw(live, tested))
    assert live.power_mw() == []
