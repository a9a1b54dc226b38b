import pytest
from sqlalchemy import text

from app.market.exchange import exchange_files
from app.platform.database import transaction
from app.platform.queue import OUTAGES, count_workers, defer, rescue_abandoned_tasks
from app.platform.worker import work_until_idle
from app.workflow.runner import MAX_ATTEMPTS
from app.workflow.stranded import resume_jobs
from tests.support.days import assert_done_once, paper_day, start
from tests.support.processes import query, wait_until

_TASKS = "SELECT status::text, attempts FROM procrastinate_jobs ORDER BY id"


def defer_one(queueing_lock=None):
    with transaction() as session:
        defer(session, exchange_files, queueing_lock=queueing_lock)


def take_one(database, silent_s):
    """As a worker does, whose last heartbeat is so long ago."""
    register = (
        "INSERT INTO procrastinate_workers (last_heartbeat) VALUES (now() - %s * interval '1 s') RETURNING id"
    )
    query(database, "SELECT procrastinate_fetch_job_v2(NULL, %s)", query(database, register, silent_s)[0][0])


def test_a_task_is_queued_with_its_transaction_or_not_at_all(database):
    with transaction() as session:
        defer(session, exchange_files)
        assert query(database, _TASKS) == []
        session.rollback()
    with transaction() as session:
        defer(session, exchange_files, queueing_lock="one")
        defer(session, exchange_files, queueing_lock="one")
        defer(session, exchange_files)
    assert query(database, _TASKS) == [("todo", 0)] * 2


def test_only_the_tasks_of_silent_workers_are_rescued(database, set_settings):
    set_settings(worker_timeout_s=600)
    for silent_s in (0, 601):
        defer_one()
        take_one(database, silent_s)
    defer_one("one")
    take_one(database, 601)
    defer_one("one")  # this twin does the work of the one before
    with transaction() as session:
        rescue_abandoned_tasks(session)
        assert count_workers(session) == 1
    assert query(database, _TASKS) == [("doing", 0), ("todo", 1), ("todo", 0)]


def test_a_database_that_cannot_take_a_task_is_an_outage(database):
    query(
        database,
        """
        CREATE FUNCTION disk_full() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$;
        CREATE TRIGGER disk_full BEFORE INSERT ON procrastinate_jobs EXECUTE FUNCTION disk_full()
        """,
    )
    with pytest.raises(OUTAGES, match="disk_full"):
        defer_one()


def test_a_transaction_that_the_server_gave_up_on_is_an_outage(database):
    def hang():
        with transaction() as session:
            process_id = session.scalar(text("SELECT pg_backend_pid()"))
            session.execute(text("SET idle_in_transaction_session_timeout = '10ms'"))
            wait_until(
                lambda: not query(database, "SELECT 1 FROM pg_stat_activity WHERE pid = %s", process_id)
            )
            session.execute(text("SELECT 1"))

    with pytest.raises(OUTAGES):
        hang()


def test_a_task_that_keeps_killing_its_worker_fails_its_job_with_an_alert(api, database):
    plant = paper_day(api)
    job = start(plant, "bid")
    query(database, "UPDATE procrastinate_jobs SET attempts = %s", MAX_ATTEMPTS)
    work_until_idle()
    assert f"interrupted {MAX_ATTEMPTS} times" in api.get(f"/jobs/{job['id']}")["error"]
    assert [alert["kind"] for alert in api.get("/alerts")["items"]] == ["job_failed"]
    assert plant.run("bid")["progress"] == 1


def test_a_job_that_lost_its_tasks_is_resumed_and_no_other(api, database):
    plant = paper_day(api)
    start(plant, "bid")
    query(database, "DELETE FROM procrastinate_jobs")
    query(database, "UPDATE jobs SET status = 'running', step = 'plan', awaited = ARRAY[gen_random_uuid()]")
    start(plant, "evaluate")
    resume_jobs()
    resume_jobs()
    assert len(query(database, _TASKS)) == 2
    work_until_idle()
    assert_done_once(database, plant)
