"""Open-Meteo, played by a server on loopback."""

import json
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from uuid import UUID

import pytest
import yaml
from jsonschema import validate

from app.forecasts import weather_feed
from app.forecasts.open_meteo import OpenMeteo
from app.platform import clock
from app.platform.database import transaction
from app.registry.models import Der
from tests.support.loopback import serving
from tests.support.shared import shared_path

NOW = datetime(2025, 4, 11, 14, tzinfo=UTC)
WEATHER = {  # unit, and the value for a UTC hour and a member
    "wind_speed_100m": ("km/h", lambda hour, member: 3.6 * (13, 8, 2)[member]),
    **dict.fromkeys(("wind_speed_120m", "wind_speed_80m"), ("undefined", lambda hour, member: None)),
    "wind_speed_10m": ("km/h", lambda hour, member: 3.6 * 5),
    "shortwave_radiation": ("W/m²", lambda hour, member: 800 if hour == 11 else 0),
    "temperature_2m": ("°C", lambda hour, member: 20),
    "snowfall": ("cm", lambda hour, member: 0),
}


def answering(members=(2, 0, 1), **changed):
    def answer(request):
        first, last = (date.fromisoformat(request.query[name]) for name in ("start_date", "end_date"))
        hours = range(24 * (last - first).days + 24)
        hourly = {"time": [f"{first + timedelta(hour // 24)}T{hour % 24:02}:00" for hour in hours]}
        units = {"time": "iso8601"}
        for variable in request.query["hourly"].split(","):
            unit, value = WEATHER[variable]
            for member in members:
                name = f"{variable}_member{member:02}" if member else variable
                units[name] = (
                    unit.replace("km/h", "m/s") if request.query["wind_speed_unit"] == "ms" else unit
                )
                scale = 3.6 if units[name] == "m/s" else 1
                values = [changed.get(variable, value)(hour % 24, member) for hour in hours]
                hourly[name] = [None if each is None else each / scale for each in values]
        return 200, {"utc_offset_seconds": 0, "hourly_units": units, "hourly": hourly}

    return answer


@pytest.fixture
def open_meteo(set_settings):
    with serving(answering()) as service:
        set_settings(open_meteo_url=f"{service.url}/v1/ensemble", open_meteo_api_key="s3cret")
        yield service


@pytest.fixture
def located(make_plant):
    def make(kind="wind", latitude=63.01, **site):
        plant = make_plant(kind, 10)
        plant.owner.put(f"{plant.path}/site", {"latitude": latitude, "longitude": 24.14} | site)
        return plant

    return make


def refresh(*plants, pauses=None, now=NOW):
    with transaction() as session:
        ders = [session.get_one(Der, UUID(plant.id)) for plant in plants]
        return weather_feed.refresh(
            session, ders, date(2025, 4, 12), now, ([] if pauses is None else pauses).append
        )


def test_nothing_is_fetched_unless_it_is_configured(located):
    wind = located()
    assert (refresh(wind), wind.posts()) == ([], [])


def test_ensembles_are_stored_by_member_with_one_call_for_each_place(open_meteo, located, make_plant):
    wind, twin, pv = located(), located(), located("pv")
    left_alone = [make_plant(), located(latitude=60, fetch_weather=False)]
    assert refresh(wind, twin, pv, *left_alone) == []
    assert [request.query["apikey"] for request in open_meteo.requests] == ["s3cret"] * 2
    assert [plant.posts() for plant in left_alone] == [[], []]
    hours = twin.hours()
    assert (len(hours), hours[0]["posted_by"]) == (24, "Open-Meteo")
    assert hours[0]["members_mw"] == pytest.approx([10, 10 * 485 / 2170, 0])
    sunny = {hour["start"]: hour["power_mw"] for hour in pv.hours() if hour["power_mw"]}
    assert sunny == {"2025-04-12T10:00:00Z": pytest.approx(7.36)}


def test_an_owners_hours_are_never_replaced_but_the_feeds_own_are(open_meteo, located):
    wind = located()
    wind.forecast(power_mw=[0.5])
    refresh(wind)
    open_meteo.answer = answering(wind_speed_100m=lambda hour, member: 60)
    assert refresh(wind) == []
    assert wind.power_mw() == [0.5] + [10] * 23


def test_nulls_are_gaps_and_a_variable_that_the_model_lacks_is_left_out(open_meteo, located):
    wind, pv, dark = located(), located("pv"), located("pv", 60)
    open_meteo.answer = answering(
        wind_speed_100m=lambda hour, member: None if hour == 5 or member == 1 else 60,
        temperature_2m=lambda hour, member: None,
    )
    assert refresh(wind, pv) == ["wind: Open-Meteo has no values for 1 of the day's hours."]
    assert [hour["members_mw"] for hour in wind.hours()] == [[10, 10, 10]] * 23
    assert max(pv.power_mw()) == 8
    open_meteo.answer = answering(shortwave_radiation=lambda hour, member: None)
    assert "has no shortwave_radiation" in refresh(dark)[0]
    assert dark.posts() == []


def test_throttling_is_waited_out_but_not_for_ever(open_meteo, located):
    wind, other, pauses = located(), located(latitude=60), []
    open_meteo.first = [(429, {"error": True, "reason": "Minutely limit"}, {"Retry-After": "7"}), None]
    assert refresh(wind, pauses=pauses) == []
    assert (pauses, len(wind.hours())) == ([7, 4], 24)
    open_meteo.answer = lambda request: (503, b"down")
    assert refresh(wind, other) == ["wind: Open-Meteo answered 503, at the last of 4 attempts."] * 2
    assert (len(open_meteo.requests), len(wind.hours())) == (7, 24)


def test_one_places_failure_leaves_the_others_and_never_shows_the_key(open_meteo, located):
    wind, other = located(), located(latitude=60)
    for reply, cause in (
        ((400, {"error": True, "reason": "No data for s3cret\0"}), "answered 400 (No data for …)"),
        ((200, b"<html>"), "cannot be read"),
        (
            (200, {"hourly": {"time": ["2025-04-12T00:00"], "wind_speed_100m": [1, 2]}}),
            "2 values for 1 times",
        ),
        (
            (200, {"hourly": {"time": ["2025-04-12T00:00"], "wind_speed_100m": [999]}}),
            "999 m/s is not within",
        ),
        ((200, {"hourly": {"time": ["2020-04-12T00:00"], "wind_speed_100m": [9]}}), "no values for the day"),
        ((200, {"hourly": {"time": []}}), "has no wind speed"),
    ):
        open_meteo.first = [reply] * (4 if "no wind" in cause else 1)
        (failure,) = refresh(wind, other)
        assert cause in failure
    assert (wind.posts(), len(other.hours())) == ([], 24)


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (
            (400, {"reason": "The supplied API key is invalid."}),
            "check DVPP_OPEN_METEO_API_KEY. It answered 400",
        ),
        (
            (403, {"reason": "This API endpoint requires the API Professional or Enterprise plan"}),
            "Enterprise plan",
        ),
        ((303, b"", {"Location": "/customer?apikey=s3cret"}), "only on the host customer-ensemble-api"),
        ((429, {"reason": "Hourly API request limit exceeded."}), "Hourly API request limit"),
    ],
)
def test_a_refusal_that_holds_for_every_place_is_reported_after_one_call(open_meteo, located, reply, cause):
    open_meteo.answer = lambda request: reply
    first, second = refresh(located(), located(latitude=60))
    assert (cause in first, first, len(open_meteo.requests)) == (True, second, 1)


def test_wind_is_scaled_to_the_hub_from_a_height_that_the_model_has(open_meteo, located):
    usual, low = located(), located(latitude=60, wind={"hub_height_m": 10})
    open_meteo.answer = answering(wind_speed_100m=lambda hour, member: None)
    assert refresh(usual, low) == []
    heights = [request.query["hourly"].removeprefix("wind_speed_") for request in open_meteo.requests]
    assert heights == ["100m", "120m", "80m", "10m", "10m"]
    for plant, speed in ((usual, 5 * 10 ** (1 / 7)), (low, 5)):
        assert plant.power_mw() == pytest.approx([10 * (speed**3 - 27) / 2170] * 24)


def test_a_fetch_stays_fresh_for_an_hour_unless_the_site_changes(open_meteo, located):
    with clock.stopped_at(NOW - timedelta(days=1)):
        wind = located()
    calls = []
    for minutes in (0, 59, 60, 70, 80):
        if minutes == 80:
            with clock.stopped_at(NOW + timedelta(minutes=75)):
                wind.owner.put(f"{wind.path}/site", {"latitude": 61, "longitude": 24})
        assert refresh(wind, now=NOW + timedelta(minutes=minutes)) == []
        calls.append(len(open_meteo.requests))
    assert calls == [1, 1, 2, 2, 3]


class FreeHost(list):
    """A hundredth of Open-Meteo's limit. It is the list of the feed's pauses, which alone move its clock."""

    def __init__(self, members):
        self.members, self.calls_by_minute, self.refusals = members, Counter(), 0

    def __call__(self, request):
        minute = sum(self) // 60
        if self.calls_by_minute[minute] >= 6:
            self.refusals += 1
            return 429, {"reason": "Minutely API request limit exceeded. Please try again in one minute."}
        self.calls_by_minute[minute] += len(request.query["hourly"].split(",")) * self.members / 10
        return answering(range(self.members))(request)


def test_calls_are_paced_and_a_second_run_takes_what_time_left_out(open_meteo, located, monkeypatch):
    monkeypatch.setattr("app.forecasts.open_meteo._FREE_CALLS_A_MINUTE", 6)
    plants = [located("pv", 60 + index / 10) for index in range(10)]
    open_meteo.answer = host = FreeHost(members=7)  # so that three places use up a minute
    (failure,) = refresh(*plants, pauses=host)
    assert "allows 6 calls a minute, and the 180 s allowed have run out" in failure
    assert (host.refusals, [len(plant.posts()) for plant in plants]) == (1, [1] * 9 + [0])

    open_meteo.answer = host = FreeHost(members=7)
    assert refresh(*plants, pauses=host) == []
    assert len(plants[-1].posts()) == 1


def test_requests_and_the_stand_ins_replies_follow_the_published_spec(open_meteo, located):
    spec = yaml.safe_load(shared_path("api-samples", "open-meteo-ensemble-openapi.yml").read_text())
    refresh(located(), located("pv"))
    assert len(open_meteo.requests) == 2
    for request in open_meteo.requests:
        operation = spec["paths"][request.path]["get"]
        schemas = {parameter["name"]: parameter["schema"] for parameter in operation["parameters"]}
        for name, value in request.query.items():
            validate(value.split(",") if schemas[name]["type"] == "array" else value, schemas[name])
        validate(
            answering()(request)[1], operation["responses"]["200"]["content"]["application/json"]["schema"]
        )


def test_a_recorded_reply_is_read():
    recorded = shared_path("api-samples", "open-meteo-ensemble-reply.json").read_bytes()
    with serving(lambda request: (200, recorded)) as service, OpenMeteo(service.url, None, "any") as source:
        ensemble = source.ensemble(48.5, 12.25, {"shortwave_radiation": "W/m²"}, NOW.date(), NOW.date())
    hourly = json.loads(recorded)["hourly"]
    radiation = ensemble.variables["shortwave_radiation"]
    assert radiation.shape == (len(hourly["time"]), len(hourly) - 1)
    assert radiation[:, 0].tolist() == hourly["shortwave_radiation"]
    assert radiation[:, 30].tolist() == hourly["shortwave_radiation_member30"]
