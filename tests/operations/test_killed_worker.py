"""A worker dies, hangs or is stopped in the middle of a job."""

import signal

from tests.support.days import assert_done_once, paper_day, results, run, start
from tests.support.processes import count_rows, finished, held_at, query, wait_until


def test_a_worker_killed_during_bidding_and_during_settlement(external, database, undisturbed):
    server = external.serve()
    plant = paper_day(server.api)

    with held_at(
        database, "outbox_entries", after_rows=1
    ) as is_held:  # one product is sent, and the other not
        bid = start(plant, "bid")
        is_held()
        server.worker().kill()
        assert count_rows(database, "planned_hours", "outbox_entries") == {
            "planned_hours": 24,
            "outbox_entries": 0,
        }
    finished(server.api, bid)

    with held_at(database, "ledger_entries") as is_held:
        evaluation = start(plant, "evaluate")
        is_held()
        server.worker().kill()
        assert count_rows(database, "evaluated_hours", "settlements") == {
            "evaluated_hours": 24,
            "settlements": 0,
        }
    finished(server.api, evaluation)

    server.wait_for_log("A child process ended with code -9", times=2)
    assert_done_once(database, plant)
    assert results(plant) == undisturbed


def test_a_worker_that_wakes_after_its_job_was_taken_over_changes_nothing(
    external, database, api, undisturbed
):
    (sleeper,) = external.start_workers(1)
    plant = paper_day(api)
    with held_at(database, "planned_hours") as is_held:
        bid = start(plant, "bid")
        is_held()
        sleeper.process.send_signal(signal.SIGSTOP)
        # As the server does to a client that hangs in a transaction, only sooner.
        query(
            database,
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity "
            "WHERE datname = current_database() AND application_name = 'dvpp'",
        )
    (other,) = external.start_workers(1)
    finished(api, bid)
    assert other.stop() == 0

    sleeper.process.send_signal(signal.SIGCONT)
    sleeper.wait_for_log("The job was interrupted")
    run(plant, "evaluate")
    assert_done_once(database, plant)
    assert results(plant) == undisturbed


def test_a_task_that_outlasts_the_shutdown_is_left_to_the_next_worker(external, database, api):
    external.settings["shutdown_grace_s"] = 1
    heartbeat = external.folder / "heartbeat"
    worker = external.start("worker", "--heartbeat-file", heartbeat)
    plant = paper_day(api)
    with held_at(database, "planned_hours") as is_held:
        bid = start(plant, "bid")
        is_held()
        heartbeat.unlink()
        wait_until(heartbeat.exists)  # a busy worker is a healthy one
        assert worker.stop() == 0
        worker.wait_for_log("The worker stops with tasks in hand")
    external.start_workers(1)
    finished(api, bid)
    assert count_rows(database, "bid_runs", "planned_hours") == {"bid_runs": 1, "planned_hours": 24}


def test_a_worker_that_is_stopping_keeps_its_task_for_as_long_as_it_runs(external, database, api):
    external.settings["shutdown_grace_s"] = 200
    (leaver,) = external.start_workers(1)
    task = "SELECT worker_id, attempts, now() FROM procrastinate_jobs WHERE task_name = 'advance_job'"
    plant = paper_day(api)
    with held_at(database, "planned_hours") as is_held:
        bid = start(plant, "bid")
        is_held()
        leaver.process.terminate()
        leaver.wait_for_log("The worker finishes the tasks in hand")
        ((worker_id, _, stopped_at),) = query(database, task)
        beat = "SELECT last_heartbeat > %s + interval '3 s' FROM procrastinate_workers WHERE id = %s"
        wait_until(lambda: query(database, beat, stopped_at, worker_id)[0][0])  # longer than the time-out
        assert [row[:2] for row in query(database, task)] == [(worker_id, 0)]
    assert leaver.process.wait(200) == 0
    finished(api, bid)
