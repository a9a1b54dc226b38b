import hashlib
import hmac
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import pytest

from app.alerts.service import raise_alert, resolve_alerts
from app.alerts.tasks import RETRY_DELAYS, post_due_alerts
from app.platform import clock
from app.platform.database import transaction
from app.platform.worker import work_until_idle
from tests.support.fingrid import utc
from tests.support.loopback import serving

NOW = utc("2026-06-09T12:00")
DAY = date(2026, 6, 10)
SECRET = "a-secret-of-some-length"


def alert(message="The job failed.", pool_id=None, day=None, **fields):
    with transaction() as session:
        raise_alert(session, pool_id=pool_id, day=day, kind="job_failed", message=message, now=NOW, **fields)


def listed(api, *fields, **filters):
    return [tuple(item[field] for field in fields) for item in api.get("/alerts", **filters)["items"]]


@pytest.fixture
def receiver(api):
    with serving(lambda _: (200, {})) as service:
        api.put("/alert-webhook", {"url": f"{service.url}/hook/token", "secret": SECRET})
        yield service


def test_one_cause_is_one_alert_until_it_is_resolved(api, caplog):
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(alert, ["First."] * 4))
    alert("Again.")
    alert("Another.", key="other")
    assert listed(api, "message", "status") == [("Another.", "open"), ("Again.", "open")]
    assert caplog.text.count("Alert: ") == 2

    with transaction() as session:
        resolve_alerts(session, pool_id=None, day=None, kind="job_failed", now=NOW)
    alert("Back.")
    assert listed(api, "message", status="open") == [("Back.",)]
    assert len(listed(api, "id", status="resolved")) == 2


def test_a_dismissed_alert_stays_quiet(api):
    pool_id = api.create_pool()
    alert(pool_id=pool_id, day=DAY)
    alert("Elsewhere.")
    ((alert_id,),) = listed(api, "id", pool_id=pool_id, day=str(DAY), kind="job_failed")

    api.post(f"/alerts/{alert_id}/dismiss")
    alert(pool_id=pool_id, day=DAY)
    assert listed(api, "status") == [("open",), ("dismissed",)]


def test_owners_see_no_alerts_and_only_the_aggregator_sets_the_webhook(api, receiver):
    owner = api.invite_owner(api.create_pool())
    owner.refused(403, "GET", "/alerts")
    for other in (owner, api.with_role("viewer"), api.with_role("meter")):
        other.refused(403, "PUT", "/alert-webhook", {"url": receiver.url})
        other.refused(403, "GET", "/alert-webhook")
        other.refused(403, "DELETE", "/alert-webhook")
    assert "url" in api.refused(422, "PUT", "/alert-webhook", {"url": "not an address"})

    shown = json.dumps([api.get("/alert-webhook"), api.get("/audit-log")])
    assert "127.0.0.1" in shown
    assert "token" not in shown
    assert SECRET not in shown


def test_a_committed_alert_is_posted_once_and_signed(api, receiver):
    with transaction() as session:
        raise_alert(session, pool_id=None, day=DAY, kind="day_missed", message="Undone.", now=NOW)
        session.rollback()
    alert()
    alert()
    assert receiver.requests == []

    with clock.stopped_at(NOW):
        work_until_idle()
    post_due_alerts(NOW + timedelta(days=1))

    (request,) = receiver.requests
    assert (request.path, json.loads(request.body)["message"]) == ("/hook/token", "The job failed.")
    signature = hmac.new(SECRET.encode(), request.body, hashlib.sha256).hexdigest()
    assert request.headers["X-DVPP-Signature"] == f"sha256={signature}"
    assert listed(api, "webhook_status") == [("delivered",)]


def test_a_failed_post_is_tried_again_later(api, receiver):
    receiver.first = [None]
    alert()
    post_due_alerts(NOW)
    post_due_alerts(NOW + timedelta(seconds=59))
    assert len(receiver.requests) == 1
    assert listed(api, "webhook_status") == [("pending",)]

    post_due_alerts(NOW + timedelta(seconds=60))
    assert listed(api, "webhook_status", "webhook_error") == [("delivered", None)]


def test_retries_end_and_redirects_are_not_followed(api, receiver):
    receiver.answer = lambda _: (307, {}, {"Location": f"{receiver.url}/elsewhere"})
    alert()
    for days in range(10):
        post_due_alerts(NOW + timedelta(days=days))

    assert [request.path for request in receiver.requests] == ["/hook/token"] * (len(RETRY_DELAYS) + 1)
    assert listed(api, "webhook_status", "webhook_error") == [("failed", "The webhook answered 307.")]


def test_nothing_is_posted_once_the_webhook_is_removed(api, receiver):
    alert()
    assert api.send("DELETE", "/alert-webhook").status_code == 204
    post_due_alerts(NOW)

    assert receiver.requests == []
    assert listed(api, "webhook_status") == [(None,)]
    api.refused(404, "GET", "/alert-webhook")
