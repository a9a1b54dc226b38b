"""`dvpp serve` as it is first used: no settings, its own database, and its own worker."""

import re
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from tests.support.days import paper_day, results, run, start
from tests.support.processes import count_rows, has_ended, held_at, wait_until


def postgres_of(installation):
    """The embedded server's process, and its folder in /tmp."""
    data_dir = installation.settings["data_dir"]
    process_id = int((data_dir / "postgres" / "postmaster.pid").read_text().split()[0])
    return psutil.Process(process_id), Path((data_dir / "runtime-folder").read_text())


def test_a_day_from_the_first_key_to_the_shutdown(embedded, undisturbed):
    server = embedded.serve()  # with `dvpp keys create` at the same time, on a folder that is not there yet
    assert re.fullmatch(r"[\w-]{30,}", server.api.key)
    assert server.api.http.get("/readyz").status_code == 200
    plant = paper_day(server.api)
    bid, _ = run(plant, "bid", "evaluate")
    assert results(plant) == undisturbed

    postgres, runtime = postgres_of(embedded)
    postgres.kill()
    wait_until(lambda: has_ended(postgres))
    wait_until(lambda: server.api.http.get("/readyz").is_success)
    run(plant, "evaluate")
    assert results(plant) == undisturbed

    postgres, _ = postgres_of(embedded)
    family = [server.worker(), postgres, postgres.parent(), *postgres.children()]
    assert server.stop() == 0
    wait_until(lambda: all(map(has_ended, family)))
    assert not runtime.exists()

    queued, done = [entry for entry in server.entries() if entry.get("job_id") == bid["id"]]
    request = [entry for entry in server.entries() if entry.get("request_id") == queued["request_id"]][-1]
    assert (request["route"], request["status"]) == ("/v1/pools/{pool_id}/days/{day}/bid", 202)
    assert done["message"] == "The bid job of 2025-04-12 succeeded"
    for secret in (server.api.key, *(owner.key for owner in plant.owners.values())):
        assert secret not in server.log_file.read_text()


def test_a_killed_server_leaves_nothing_behind_and_loses_nothing(embedded):
    server = embedded.serve()
    server.wait_for_log("Worker started")
    pool_id = server.api.create_pool()
    postgres, runtime = postgres_of(embedded)
    family = [server.worker(), postgres, postgres.parent()]
    server.kill()
    wait_until(lambda: all(map(has_ended, family)) and not runtime.exists())

    server = embedded.serve("--no-worker")
    assert server.api.get(f"/pools/{pool_id}")["name"] == "Test pool"
    assert server.stop(signal.SIGHUP) == 0
    assert not runtime.exists()


def test_a_shutdown_finishes_the_request_and_the_job_in_hand(external, database):
    external.settings["shutdown_grace_s"] = 200
    server = external.serve()
    plant = paper_day(server.api)
    port = server.api.http.base_url.port

    def refuses_connections():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) != 0

    with ThreadPoolExecutor() as background, held_at(database, "planned_hours") as job_is_held:
        start(plant, "bid")
        job_is_held()
        with held_at(database, "pools") as request_is_held:
            request = background.submit(server.api.create_pool)
            request_is_held(2)
            server.process.terminate()
            wait_until(refuses_connections)
        assert request.result()
        server.wait_for_log("The worker finishes")
    assert server.process.wait() == 0
    assert count_rows(database, "pools", "forecast_hours") == {"pools": 2, "forecast_hours": 24}


@pytest.mark.parametrize(
    ("settings", "status", "cause"),
    [
        ({"log_level": "loud"}, 2, "DVPP_LOG_LEVEL: Input should be"),
        ({"database_url": "user:hunter2 at host"}, 2, "must look like postgresql://"),
        ({"database_url": "postgresql://dvpp:p@hunter2@127.0.0.1/dvpp"}, 2, "write @ as %40"),
        ({"database_url": "postgresql://dvpp:hunter2@/dvpp?host={folder}"}, 1, "Cannot use the database"),
    ],
)
def test_bad_settings_are_named_without_their_secrets(embedded, tmp_path, settings, status, cause):
    embedded.settings |= {name: value.format(folder=tmp_path) for name, value in settings.items()}
    result = embedded.run("migrate", status=status)
    assert cause in result.stderr
    assert "hunter2" not in result.stderr
    assert len(result.stderr.splitlines()) == 1
