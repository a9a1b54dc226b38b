import json
from datetime import timedelta

import jsonschema
import pytest

from app.fingrid.calendar import DAY, HOUR
from app.fingrid.open_data import OpenData
from app.platform.outside import OutsideError
from tests.support.fingrid import utc
from tests.support.loopback import serving
from tests.support.open_data import KEY, open_data, rows
from tests.support.shared import shared_path

START = utc("2026-06-09T22:00")


@pytest.fixture
def service():
    with serving(open_data(rows(318, START, [hour / 4 for hour in range(30)]), largest_page=10)) as running:
        running.pauses_s = []
        yield running


def fetch(service, product="fcr_d_up", key=KEY):
    with OpenData(f"{service.url}/api", key, sleep=service.pauses_s.append) as client:
        return client.prices_eur_per_mw(product, START, START + DAY)


def test_every_page_is_read_at_under_ten_calls_a_minute(service):
    assert fetch(service) == {START + hour * HOUR: hour / 4 for hour in range(24)}
    assert [request.query["page"] for request in service.requests] == ["1", "2", "3"]
    assert len(service.pauses_s) == 2
    assert min(service.pauses_s) > 6


def test_our_requests_follow_the_spec(service):
    spec = json.loads(shared_path("api-samples/fingrid-openapi.json").read_text())
    parameters = spec["paths"]["/datasets/{datasetId}/data"]["get"]["parameters"]
    schemas = {parameter["name"]: parameter["schema"] for parameter in parameters}
    fetch(service)

    assert service.requests[0].query["sortOrder"] == "asc"
    for name, value in service.requests[0].query.items():
        jsonschema.validate(int(value) if value.isdigit() else value, schemas[name])


def test_a_recorded_reply_is_read_and_its_next_page_asked_for(service):
    service.first = [(200, shared_path("api-samples/fingrid-reply-json.json").read_bytes())]
    assert min(fetch(service)) == START + 10 * HOUR


def test_no_data_is_no_price(service):
    assert fetch(service, "ffr") == {}
    assert service.requests[0].path == "/api/datasets/277/data"


def test_an_hour_needs_all_its_quarters(service):
    service.answer = open_data(rows(318, START, [1, 2, 3, 6, 5, None, 5, 5, 7], timedelta(minutes=15)))
    assert fetch(service) == {START: 3}


def test_throttling_and_outages_are_waited_out(service):
    service.first = [(429, {}, {"Retry-After": "40"}), None, (503, b"")]
    assert len(fetch(service)) == 24
    assert service.pauses_s == [40, 13, 26, 6.5, 6.5]


@pytest.mark.parametrize(
    ("reply", "cause", "calls"),
    [
        ((500, b""), "answered 500, at the last of 4", 4),
        (None, "could not be reached", 4),
        ((422, {}), "answered 422", 1),
        ((200, b"<html>"), "cannot be read", 1),
        ((200, {"data": rows(318, START, [float("nan")])}), "data.0.value", 1),
        ((200, {"data": [], "pagination": {"nextPage": 1}}), "pages do not end", 1),
    ],
)
def test_a_failure_is_bounded_and_named(service, reply, cause, calls):
    service.answer = lambda _: reply
    with pytest.raises(OutsideError, match=cause):
        fetch(service)
    assert len(service.requests) == calls


def test_a_wrong_key_is_not_retried_or_repeated(service):
    with pytest.raises(OutsideError, match="refused the key") as caught:
        fetch(service, key="wrong-secret")
    assert "wrong-secret" not in str(caught.value)
    assert len(service.requests) == 1
