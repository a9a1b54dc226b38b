"""Postgres answers, but takes no writes."""

import subprocess
from contextlib import suppress

import pytest

from app.platform.embedded import EmbeddedPostgres
from tests.support.days import assert_done_once, paper_day, results, start
from tests.support.processes import Installation, finished, query, wait_until


@pytest.fixture
def small_disk(tmp_path):
    """The write-ahead log has room in its present file. Without that Postgres stops, as in test_outage."""
    (folder := tmp_path / "disk").mkdir()
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=96m", "tmpfs", folder], capture_output=True
    ).returncode:
        pytest.skip("mounting a small disk needs root")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def assert_waits_and_recovers(service, url, fault, cause, undisturbed):
    """`fault(True)` begins it, and `fault(False)` ends it."""
    server = service.serve("--no-worker")
    api, plant = server.api, paper_day(server.api)
    worker = service.start("worker")
    worker.wait_for_log("Worker started")
    fault(True)
    wait_until(lambda: api.http.get("/readyz").status_code == 503)
    forecast = {"start": "2024-01-01T00:00Z", "power_mw": [1] * 5000}
    assert cause in api.refused(503, "POST", f"/ders/{plant.ids['pv']}/forecasts", forecast)
    assert api.get("/pools")["items"]
    worker.wait_for_log(cause)

    fault(False)
    wait_until(lambda: api.http.get("/readyz").status_code == 200)
    for job in [start(plant, "bid"), start(plant, "evaluate")]:
        finished(api, job)
    assert_done_once(url, plant)
    assert results(plant) == undisturbed
    assert worker.stop() == 0


def test_a_read_only_database_is_an_outage(external, database, undisturbed):
    name = query(database, "SELECT current_database()")[0][0]

    def make_read_only(is_so):
        """Sessions keep the setting that they began with, as they keep a demoted server."""
        admin = f"{database}&options=-cdefault_transaction_read_only%3Doff"
        query(admin, f"ALTER DATABASE {name} SET default_transaction_read_only = {is_so}")
        if is_so:
            others = "FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
            query(admin, f"SELECT pg_terminate_backend(pid) {others}")

    assert_waits_and_recovers(external, database, make_read_only, "The database is read-only", undisturbed)


def test_a_full_disk_is_an_outage(small_disk, tmp_path, undisturbed):
    ballast = small_disk / "ballast"

    def fill(is_so):
        if not is_so:
            return ballast.unlink()
        with ballast.open("wb", buffering=0) as file, suppress(OSError):
            while True:
                file.write(bytes(2**16))

    with (
        EmbeddedPostgres(small_disk).running() as url,
        Installation(tmp_path / "service", database_url=url) as service,
    ):
        assert_waits_and_recovers(service, url, fill, "The database's disk is full", undisturbed)
