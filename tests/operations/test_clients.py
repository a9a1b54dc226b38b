"""The server dies under its clients, or has many at once."""

import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import httpx
import pytest

from app.fingrid.calendar import day_hours
from tests.support.days import assert_done_once, paper_day, results, run, start
from tests.support.processes import count_rows, finished, held_at

_CLIENTS = 60  # more than the server has threads or connections


def test_a_server_killed_during_uploads_keeps_all_it_acknowledged_and_nothing_else(
    external, database, undisturbed
):
    server = external.serve()
    plant = paper_day(server.api)
    stored = count_rows(database, "series_posts", "posted_actuals")
    path, first_hour = f"/ders/{plant.ids['wind']}/actuals", day_hours(plant.day)[0]
    rows = [f"{(first_hour + timedelta(hours=hour)).isoformat()},1\n" for hour in range(2000)]
    upload = {"content": "start,power_mw\n" + "".join(rows), "headers": {"Content-Type": "text/csv"}}
    head = (
        f"POST /v1{path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {server.api.key}\r\n"
        f"Content-Type: text/csv\r\nContent-Length: {len(upload['content'])}\r\n\r\n"
    )

    with (
        ThreadPoolExecutor() as background,
        held_at(database, "posted_actuals") as is_held,
        socket.create_connection(("127.0.0.1", server.api.http.base_url.port)) as half_sent,
    ):
        half_sent.sendall((head + "start,power_mw\n" + "".join(rows[:1000])).encode())
        half_stored = background.submit(server.api.post, path, **upload)
        is_held()
        server.kill()
        with pytest.raises(httpx.TransportError):
            half_stored.result()

    plant.api = external.serve().api
    run(plant, "bid", "evaluate")
    assert count_rows(database, *stored) == stored
    assert_done_once(database, plant)
    assert results(plant) == undisturbed
    assert plant.api.post(path, **upload)["hours"] == 2000


def test_one_day_triggered_by_many_clients_at_once(external, database, undisturbed):
    server = external.serve()
    external.start_workers(1)
    server.wait_for_log("Worker started")
    plant = paper_day(server.api)
    together = threading.Barrier(_CLIENTS)

    def bid_and_evaluate(_client):
        together.wait()
        return [start(plant, kind) for kind in ("bid", "evaluate", "bid", "evaluate")]

    with ThreadPoolExecutor(_CLIENTS) as clients:
        jobs = {job["id"]: job for own in clients.map(bid_and_evaluate, range(_CLIENTS)) for job in own}
    for job in jobs.values():
        finished(server.api, job)
    assert_done_once(database, plant)
    assert results(plant) == undisturbed
