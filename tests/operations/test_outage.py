"""Postgres goes away."""

import time
from contextlib import ExitStack

from app.platform.embedded import EmbeddedPostgres
from tests.support.days import assert_done_once, paper_day, results, start
from tests.support.processes import Installation, finished, held_at, query, wait_until

_OUTAGE_S = 60


def test_postgres_stopped_for_a_minute_in_the_middle_of_a_job(tmp_path, undisturbed):
    postgres = EmbeddedPostgres(tmp_path / "postgres")
    with ExitStack() as up, Installation(tmp_path / "service") as service:
        url = service.settings["database_url"] = up.enter_context(postgres.running())
        server = service.serve()
        worker, http = server.wait_for_log("Worker started") and server.worker(), server.api.http
        plant = paper_day(server.api)
        with held_at(url, "outbox_entries") as is_held:
            jobs = [start(plant, "bid"), start(plant, "evaluate")]
            is_held()
            heartbeat = tmp_path / "heartbeat"
            leaver = service.start("worker", "--heartbeat-file", heartbeat)
            other_server = service.serve("--no-worker")
            wait_until(heartbeat.exists)
            up.close()
        back_at = time.monotonic() + _OUTAGE_S

        leaver.wait_for_log("The database cannot be reached")
        heartbeat.unlink()
        assert (leaver.stop(), other_server.stop()) == (0, 0)
        assert leaver.entries()[-1]["message"] == "Worker stopped"
        assert not heartbeat.exists()
        while time.monotonic() < back_at:
            assert (http.get("/healthz").status_code, http.get("/readyz").status_code) == (200, 503)
            assert "cannot be reached" in server.api.refused(503, "POST", f"{plant.path}/bid")
            time.sleep(2)

        assert up.enter_context(postgres.running()) == url
        assert http.get("/readyz").status_code == 200
        for job in jobs:
            finished(server.api, job)
        assert server.worker() == worker
        assert_done_once(url, plant)
        assert results(plant) == undisturbed


def test_a_task_whose_end_cannot_be_recorded_is_not_left_open(external, database):
    """The connection breaks just then, and so briefly that the worker notices nothing else."""
    query(
        database,
        """
        CREATE SEQUENCE endings;
        CREATE FUNCTION break_once() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN
            IF nextval('endings') = 1 THEN
                PERFORM pg_terminate_backend(pg_backend_pid()), pg_sleep(60);
            END IF;
            RETURN OLD;
        END $$;
        CREATE TRIGGER break_once BEFORE DELETE ON procrastinate_jobs
        FOR EACH ROW WHEN (OLD.task_name = 'scheduler.tick') EXECUTE FUNCTION break_once()
        """,
    )
    (worker,) = external.start_workers(1)
    worker.wait_for_log("The end of a task could not be recorded")
    # An open tick would hold its lock, and the scheduler would never run again.
    wait_until(lambda: query(database, "SELECT last_value FROM endings")[0][0] > 1)
