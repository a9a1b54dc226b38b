import json
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from http.client import HTTPResponse

import pytest
from sqlalchemy import event

from app.api import body_limit
from app.platform.bodies import MAX_FILE_BYTES, MAX_JSON_BYTES
from app.platform.database import get_engine
from app.platform.web import MAX_SESSIONS
from tests.support.client import Api, open_http

CSV = b"start,power_mw\n2025-04-12T00:00Z,1\n2025-04-12T01:00Z,2\n"


@pytest.fixture
def forecasts(api):
    pool = api.create_pool()
    return f"/ders/{api.invite_owner(pool).register_der(pool)}/forecasts"


@contextmanager
def begun(api, path, length, first_bytes=b""):
    """A request of which only the start has been sent."""
    with socket.create_connection((api.http.base_url.host, api.http.base_url.port), timeout=30) as link:
        head = f"POST /v1{path} HTTP/1.1\r\nHost: test\r\nAuthorization: Bearer {api.key}\r\n"
        link.sendall(f"{head}Content-Length: {length}\r\n\r\n".encode() + first_bytes)
        yield link


def reply_on(link):
    with HTTPResponse(link) as reply:
        reply.begin()
        return reply.status, json.load(reply)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("declared", [None, "application/json", "application/x-www-form-urlencoded"])
def test_json_is_read_however_it_is_saved_and_declared(api, encoding, declared):
    headers = {"Content-Type": declared} if declared else {}
    assert (
        api.post("/pools", content='{"name": "Pyhäjoki"}'.encode(encoding), headers=headers)["name"]
        == "Pyhäjoki"
    )


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('{"name": "Pyhäjoki"}'.encode("latin-1"), "not UTF-8, at byte 13"),
        (b'{"name": "Pool",}', "trailing comma at line 1 column 17"),
        (b"name=Pool", "not valid JSON"),
        (b'{"name": "\\ud800"}', "not valid JSON"),
        (b"[" * 100_000, "recursion limit"),
        (b"", "body: Field required"),
    ],
    ids=["latin-1", "comma", "form", "surrogate", "deep", "empty"],
)
def test_what_is_not_json_is_refused_with_the_cause(api, body, cause):
    assert cause in api.refused(422, "POST", "/pools", content=body)


def test_null_is_taken_for_an_optional_body(api):
    pool = f"/pools/{api.create_pool()}"
    assert api.post(f"{pool}/invites", content=b"null")["code"]
    evaluate = f"{pool}/days/2025-04-12/evaluate"
    assert len({api.send("POST", evaluate, content=body).status_code for body in (b"", b"null")}) == 1


def test_json_is_taken_up_to_the_limit(api):
    body = b'{"name": "Pool"}'.ljust(MAX_JSON_BYTES)
    assert api.post("/pools", content=body)["name"] == "Pool"
    assert "4 MB" in api.refused(413, "POST", "/pools", content=body + b" ")


def test_a_file_may_be_larger_than_json(api, forecasts):
    body = b'{"start": "2025-04-12T00:00Z", "power_mw": [1, 2]}'.ljust(2 * MAX_JSON_BYTES)
    assert api.post(forecasts, content=body)["hours"] == 2


def test_a_declared_size_is_refused_before_the_body_is_sent(api, forecasts):
    for path, limit in (("/pools", MAX_JSON_BYTES), (forecasts, MAX_FILE_BYTES)):
        with begun(api, path, limit + 1) as link:
            status, problem = reply_on(link)
        assert (status, f"{limit // 2**20} MB" in problem["detail"]) == (413, True)


def test_a_chunked_body_is_refused_at_the_same_limits(api, forecasts):
    for path, limit in (("/pools", MAX_JSON_BYTES), (forecasts, MAX_FILE_BYTES)):
        chunks = (b" " * 2**19 for _ in range(limit // 2**19 + 1))
        assert f"{limit // 2**20} MB" in api.refused(413, "POST", path, content=chunks)


def test_a_large_upload_with_a_wrong_key_is_refused_before_it_is_read(api, forecasts):
    with begun(api.with_key("dvpp_wrong"), forecasts, MAX_FILE_BYTES) as link:
        assert reply_on(link)[0] == 401


def test_a_stalled_body_is_given_up(api, forecasts, monkeypatch):
    monkeypatch.setattr(body_limit, "MAX_SILENCE_S", 0.05)
    with begun(api, forecasts, len(CSV), CSV[:10]) as link:
        assert reply_on(link)[0] == 408


def test_slow_uploads_hold_no_connection_and_delay_nobody(api, forecasts):
    body = b'{"start": "2025-04-12T00:00Z", "power_mw": [1]}'.ljust(MAX_JSON_BYTES + 1)
    returned = []
    event.listen(get_engine(), "checkin", lambda *_: returned.append(1))
    with ExitStack() as stack:
        links = [
            stack.enter_context(begun(api, forecasts, len(body), body[:10])) for _ in range(MAX_SESSIONS + 5)
        ]
        deadline = time.monotonic() + 30
        while len(returned) < len(links):  # each has its key checked
            assert time.monotonic() < deadline
            time.sleep(0.01)
        assert api.get("/me")["role"] == "aggregator"
        assert get_engine().pool.checkedout() <= 1  # the last of them may be on its way back
        links[0].sendall(body[10:])
        assert reply_on(links[0])[0] == 201


def test_more_requests_than_threads_and_connections_all_end(api, site_url):
    """All wait for one pool's row, so they pile up. Wrong keys take a second connection meanwhile."""
    pool = api.create_pool()
    with open_http(site_url) as http, ThreadPoolExecutor(90) as threads:

        def send(number):
            caller = Api(http, api.key if number % 3 else "dvpp_wrong")
            return caller.send("PATCH", f"/pools/{pool}", {"name": f"Pool {number}"}).status_code

        statuses = list(threads.map(send, range(180)))
    assert statuses.count(200) == 120
    assert set(statuses) == {200, 401, 429}
