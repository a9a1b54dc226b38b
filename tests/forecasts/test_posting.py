"""Forecasts and actuals as JSON, over HTTP."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from app.platform import clock
from app.platform.database import transaction

START = "2025-04-12T00:00:00+02:00"


def test_each_form_comes_back_with_its_median(wind):
    wind.forecast(power_mw=[8.5])
    wind.forecast("2025-04-11T23:00:00Z", members_mw=[[9], [3], [4]])
    wind.forecast("2025-04-12T00:00:00Z", quantiles_mw={"0.9": [10], "0.1": [2], "0.3": [4]})
    single, ensemble, quantiles = wind.hours()
    assert (single["start"], single["power_mw"], single["form"]) == ("2025-04-11T22:00:00Z", 8.5, "single")
    assert (ensemble["power_mw"], ensemble["members_mw"]) == (4, [9, 3, 4])
    assert quantiles["power_mw"] == pytest.approx(6)
    assert quantiles["quantiles_mw"] == {"0.1": 2, "0.3": 4, "0.9": 10}


def test_an_hour_is_its_lowest_step_and_gaps_and_parts_are_reported(wind):
    quarters = [5, 4, 6, 7, None, None, None, None, 3, None, 3, 3, 8, 9, 8.5, 8.25, 1]
    receipt = wind.forecast(resolution="PT15M", power_mw=quarters)
    assert (receipt["hours"], receipt["resolution"]) == (2, "PT15M")
    assert receipt["gaps"] == ["2025-04-11T23:00:00Z"]
    assert receipt["partial_hours"] == ["2025-04-12T00:00:00Z", "2025-04-12T02:00:00Z"]
    assert [(hour["start"][11:13], hour["power_mw"]) for hour in wind.hours()] == [("22", 4), ("01", 8)]


def test_each_member_keeps_its_own_lowest_step(wind):
    wind.forecast(resolution="PT30M", members_mw=[[1, 5], [6, 2]])
    assert wind.hours()[0]["members_mw"] == [1, 2]


def test_the_latest_post_wins_hour_by_hour_also_at_one_instant(wind):
    with clock.stopped_at(clock.now()):
        for power_mw in (1.0, 0.5, 1.0):
            wind.forecast(power_mw=[power_mw] * 3)
            wind.actuals(power_mw=[power_mw])
        wind.forecast(power_mw=[None, 7])
    assert wind.power_mw() == [1, 7, 1]
    assert wind.power_mw("actuals") == [1]


def test_any_past_view_can_be_asked_for(wind):
    for hour, power_mw in ((10, 1.0), (12, 0.5)):
        with clock.stopped_at(datetime(2025, 4, 11, hour, tzinfo=UTC)):
            wind.forecast(power_mw=[power_mw])
            wind.actuals(power_mw=[power_mw])
    for series in ("forecasts", "actuals"):
        views = [wind.power_mw(series, as_of=f"2025-04-11T{hour}:00:00Z") for hour in ("09", 10, 11, 12)]
        assert views == [[], [1], [1], [0.5]]
    unescaped = wind.owner.get(f"{wind.path}/forecasts?day=2025-04-12&as_of=2025-04-11T13:00:00+02:00")
    assert unescaped["items"][0]["recorded_at"] == "2025-04-11T10:00:00Z"


def test_simultaneous_posts_never_mix(wind):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda number: wind.forecast(power_mw=[number % 8] * 24), range(16)))
    posts = wind.posts()
    assert len(posts) == 16
    assert {hour["post_id"] for hour in wind.hours()} == {posts[0]["id"]}
    assert len(set(wind.power_mw())) == 1


def test_days_of_23_and_25_hours(wind):
    for day, start, hours in (
        ("2025-03-30", "2025-03-29T22:00Z", 23),
        ("2025-10-26", "2025-10-25T21:00Z", 25),
    ):
        wind.forecast(start, power_mw=[number / 2 for number in range(30)])
        assert wind.power_mw(day=day) == [number / 2 for number in range(1, hours + 1)]


def test_values_just_outside_are_clipped_and_the_reply_says_so(battery):
    receipt = battery.forecast(power_mw=[-0.1, 15.75, 7], energy_mwh=[5.2, 1, 2])
    assert receipt["clipped"] == 3
    assert "Values just outside 0 to 15 MW were clipped: 2." in receipt["notes"]
    assert [(hour["power_mw"], hour["energy_mwh"]) for hour in battery.hours()] == [(0, 5), (15, 1), (7, 2)]


def test_a_gap_in_stored_energy_is_not_taken_for_a_full_store(battery):
    assert battery.actuals(power_mw=[15, 15], energy_mwh=[None, 2])["gap_count"] == 1
    assert [hour["energy_mwh"] for hour in battery.hours("actuals")] == [2]


def test_refusals_name_the_field_and_store_nothing(wind):
    cases = [
        (
            {"power_mw": [1, 21.1]},
            "power_mw[1]: 21.1 MW is more than 105% of the rating, 20 MW. If the values are in kW",
        ),
        ({"power_mw": [1, -3]}, "power_mw[1]: -3 MW is far below 0"),
        ({"power_mw": [1, "NaN"]}, "power_mw.1:"),
        ({"power_mw": [True]}, "power_mw.0:"),
        ({"power_mw": []}, "power_mw:"),
        ({"power_mw": [None]}, "no values"),
        ({"power_mw": [1], "start": "2025-04-12T00:00:00"}, "start: Input should have timezone info"),
        ({"power_mw": [1], "start": "0001-01-01T00:00:00+05:00"}, "start: the year"),
        ({"power_mw": [1], "resolution": "PT2H"}, "resolution:"),
        ({"power_mw": [1] * 60, "resolution": 60}, "resolution: must name its unit"),
        ({"power_mw": [1], "resolution": "PT0S"}, "resolution:"),
        ({"power_mw": [1, 1, 1], "resolution": "PT15M"}, "2025-04-11T22:00Z is only partly covered"),
        ({"power_mw": [1] * 50_000}, "spans more than"),
        ({"power_mw": [1], "members_mw": [[1]]}, "exactly one of"),
        ({"power_mw": [1], "energy_mwh": [1]}, "registered without stored energy"),
        ({"power_mw": [1], "power\0": 1}, "Extra inputs"),
        ({"members_mw": [[1, 2], [1]]}, "ragged: members_mw[1] has 1 values, and members_mw[0] has 2"),
        ({"members_mw": [[1]] * 501}, "at most 500"),
        ({"quantiles_mw": {"0.1": [1, 5], "0.9": [2, 4]}}, "quantiles_mw[0.9][1]: the quantiles are crossed"),
        ({"quantiles_mw": {"0.1": [20.5], "0.9": [20.1]}}, "crossed"),
        ({"quantiles_mw": {"90": [1]}}, "'90' is not a level"),
        ({"quantiles_mw": {"nan": [1]}}, "'nan' is not a level"),
        ({"quantiles_mw": {"0.1": [1], "0.10": [2]}}, "0.1 twice"),
    ]
    for body, cause in cases:
        assert cause in wind.refused(**body)
    for spelling in ("NaN", "Infinity", "-Infinity", "1e999"):
        assert "power_mw.1" in wind.refused_file(f'{{"start": "{START}", "power_mw": [1, {spelling}]}}')
    assert "not valid JSON" in wind.refused_file('{"start": ')
    assert "`unit` is for files" in wind.refused_file(f'{{"start": "{START}", "power_mw": [1]}}', unit="kW")
    assert wind.posts() == []


def test_a_dry_run_answers_alike_and_stores_nothing(wind):
    body = {"start": START, "power_mw": [3, 4]}
    reply = wind.owner.send("POST", f"{wind.path}/forecasts?dry_run=true", body)
    assert (reply.status_code, wind.posts()) == (200, [])
    assert "Did you mean `dry_run`" in wind.owner.refused(
        422, "POST", f"{wind.path}/forecasts?dryrun=1", body
    )
    stored = wind.owner.send("POST", f"{wind.path}/forecasts", body)
    assert stored.status_code == 201
    assert reply.json() == stored.json() | {"id": None, "dry_run": True}
    assert [hour["power_mw"] for hour in reply.json()["preview"]] == [3, 4]


def test_a_live_pool_says_which_hours_came_after_their_gate(make_plant):
    live, replay = make_plant(mode="live"), make_plant()
    for minute, late in ((0, 0), (1, 24)):
        with clock.stopped_at(datetime(2025, 4, 11, 15, minute, tzinfo=UTC)):
            assert live.forecast(power_mw=[1] * 48)["hours_after_gate"] == late
            assert replay.forecast(power_mw=[1] * 48)["hours_after_gate"] == 0


def test_actuals_from_the_future_are_pointed_out(wind):
    with clock.stopped_at(datetime(2025, 4, 11, 23, tzinfo=UTC)):
        assert wind.actuals(power_mw=[1])["notes"] == []
        assert "not ended yet: 2" in wind.actuals(power_mw=[1, 1, 1])["notes"][0]


def test_who_may_post_and_read(api, wind):
    body = {"start": START, "power_mw": [3]}
    meter, viewer = api.with_role("meter"), api.with_role("viewer")
    stranger = api.invite_owner(api.create_pool(), "Another owner")
    for client, series in (
        (wind.owner, "actuals"),
        (meter, "forecasts"),
        (viewer, "forecasts"),
        (viewer, "actuals"),
    ):
        client.refused(403, "POST", f"{wind.path}/{series}", body)
    stranger.refused(404, "POST", f"{wind.path}/forecasts", body)
    for route in ("forecasts", "actuals", "forecast-fan"):
        stranger.refused(404, "GET", f"{wind.path}/{route}?day=2025-04-12")
    for route in ("posts", "accuracy", "site"):
        stranger.refused(404, "GET", f"{wind.path}/{route}")
    meter.post(f"{wind.path}/actuals", body)
    assert len(viewer.get(f"{wind.path}/actuals", day="2025-04-12")["items"]) == 1


def test_the_database_keeps_every_post_with_its_key(wind):
    wind.forecast(power_mw=[3])
    wind.actuals(power_mw=[3])
    with transaction() as session:
        roles = session.scalars(
            text("SELECT role FROM series_posts p JOIN api_keys k ON k.id = key_id ORDER BY p.serial")
        )
        assert list(roles) == ["owner", "aggregator"]
    for statement in ("UPDATE posted_forecasts SET power_mw = 9", "DELETE FROM posted_actuals"):
        with pytest.raises(DBAPIError, match="append"), transaction() as session:
            session.execute(text(statement))
