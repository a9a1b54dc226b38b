"""Logs and metrics."""

import json
import logging
import re

import pytest
from prometheus_client.parser import text_string_to_metric_families

from app.platform.logs import LineFormatter, log_context
from tests.support.days import paper_day
from tests.support.processes import query, wait_until


@pytest.fixture
def logged(caplog):
    """The service's log entries for a reply, once its last one is written."""
    caplog.set_level(logging.DEBUG, "app")
    caplog.handler.setFormatter(LineFormatter(as_text=False))

    def entries(reply):
        lines = caplog.text.split("\n")[:-1]
        own = [e for e in map(json.loads, lines) if e.get("request_id") == reply.headers["x-request-id"]]
        return own if own and "status" in own[-1] else None

    return lambda reply: wait_until(lambda: entries(reply))


def read_metrics(api):
    reply = api.http.get("/metrics", headers={"Authorization": f"Bearer {api.key}"})
    assert reply.status_code == 200
    return {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(reply.text)
        for sample in family.samples
    }


@pytest.mark.parametrize(
    ("path", "route"),
    [
        ("/v1/pools/hunter2?code=hunter2", "/v1/pools/{pool_id}"),
        ("/hunter2", "unmatched"),
        ("/dashboard/hunter2?token=hunter2", "/dashboard"),
        ("/dashboard/pools/hunter2", "/dashboard/pools/{pool_id}"),
    ],
)
def test_a_request_is_logged_by_its_route_and_never_by_its_address(api, logged, caplog, path, route):
    reply = api.http.get(path, headers={"Authorization": "Bearer hunter2", "Cookie": "session=hunter2"})
    (entry,) = logged(reply)
    assert (entry["method"], entry["route"], entry["status"]) == ("GET", route, reply.status_code)
    assert "hunter2" not in caplog.text
    assert not any("hunter2" in str(series) for series in read_metrics(api))


def test_a_request_keeps_the_id_it_came_with_if_that_is_usable(http):
    def id_for(given):
        return http.get("/healthz", headers={"X-Request-ID": given}).headers["x-request-id"]

    assert id_for("from-the-proxy_1") == "from-the-proxy_1"
    made = {id_for(given) for given in ("", "a b c d e f", "x" * 65)}
    assert len(made) == 3
    assert all(re.fullmatch("[0-9a-f]{32}", request_id) for request_id in made)


def test_an_unexpected_error_is_logged_under_the_id_of_its_reply(api, database, logged):
    query(database, "ALTER TABLE pools RENAME TO lost")
    reply = api.send("POST", "/pools", {"name": "A private name"})
    assert reply.status_code == 500
    failure, request = logged(reply)
    assert 'relation "pools" does not exist' in failure["exception"]
    assert "A private name" not in failure["exception"]
    assert (failure["level"], request["level"], request["status"]) == ("error", "warning", 500)


def test_a_line_of_text_has_its_context_too():
    record = logging.makeLogRecord({"msg": "Done in %d s", "args": (2,), "levelname": "INFO", "created": 0})
    with log_context(job_id="j1"):
        line = LineFormatter(as_text=True).format(record)
    assert line == "1970-01-01T00:00:00.000+00:00 INFO Done in 2 s job_id=j1"


def test_metrics_follow_requests_jobs_queues_and_alerts(api, logged):
    plant = paper_day(api)
    bids = ("dvpp_http_requests_total", "POST", "/v1/pools/{pool_id}/days/{day}/bid", "202")
    before = read_metrics(api)
    assert before["dvpp_jobs", "bid", "queued"] == before["dvpp_open_alerts", "hour_failed"] == 0

    logged(api.send("POST", f"{plant.path}/bid"))
    queued = read_metrics(api)
    assert queued[bids] == before.get(bids, 0) + 1
    assert queued["dvpp_jobs", "bid", "queued"] == queued["dvpp_queue_tasks", "numeric", "waiting"] == 1
    assert queued["dvpp_oldest_unfinished_job_seconds",] > 0
    assert queued["dvpp_workers",] == 0

    plant.post_actuals({"wind": 0})
    plant.evaluate()
    done = read_metrics(api)
    assert done["dvpp_jobs", "bid", "succeeded"] == done["dvpp_open_alerts", "hour_failed"] == 1
    assert done["dvpp_queue_tasks", "numeric", "waiting"] == done["dvpp_oldest_unfinished_job_seconds",] == 0


def test_only_staff_read_metrics(api):
    owner = api.invite_owner(api.create_pool())
    assert api.http.get("/metrics").status_code == 401
    assert api.http.get("/metrics", headers={"Authorization": f"Bearer {owner.key}"}).status_code == 403
    assert read_metrics(api.with_role("viewer"))
