"""A large day is shared among worker processes, an hour to a task."""

from tests.support.days import assert_done_once, large_day, results, run, start
from tests.support.processes import finished, held_at, query, wait_until

_DERS = 13
_TASKS = "SELECT count(*) FROM procrastinate_jobs WHERE task_name = 'compute_hour'"


def test_two_workers_give_the_result_of_one_also_when_one_is_killed(external, database, api, in_peace):
    by_one_worker = in_peace(lambda api: large_day(api, _DERS))
    assert len({bid[2] for bid in by_one_worker["bids"]}) > 12  # the hours differ, so a mix-up would show

    external.settings["worker_timeout_s"] = 6  # the counts below need live workers to keep their tasks
    victim, _survivor = external.start_workers(2)
    plant = large_day(api, _DERS)

    with held_at(database, "forecast_hours") as are_held:
        bid = start(plant, "bid")
        are_held(2)
        assert query(database, _TASKS) == [(24,)]
        # Bids never wait for payoffs.
        assert api.get(f"/jobs/{bid['id']}")["submitted_at"]
        assert len(api.get(f"{plant.path}/bids")["items"]) == len(by_one_worker["bids"])
    finished(api, bid)

    with held_at(database, "evaluated_hours", after_rows=12) as are_held:
        evaluation = start(plant, "evaluate")
        are_held(2)  # each worker has an hour in hand
        assert query(database, _TASKS) == [(12,)]
        halfway = api.get(f"/jobs/{evaluation['id']}")
        assert (halfway["status"], halfway["progress"]) == ("running", 0.495)
        victim.kill()
    assert finished(api, evaluation)["progress"] == 1

    assert_done_once(database, plant)
    assert results(plant) == by_one_worker
    run(plant, "bid", "evaluate")
    assert_done_once(database, plant)


def test_an_evaluation_waits_for_the_bid_that_another_worker_is_finding(external, database, api):
    external.settings["worker_timeout_s"] = 600
    external.start_workers(2)
    plant = large_day(api, 3)
    with held_at(database, "planned_hours") as is_held:
        start(plant, "bid")
        is_held()
        evaluation = start(plant, "evaluate")
        wait_until(lambda: query(database, "SELECT 1 FROM procrastinate_jobs WHERE scheduled_at IS NOT NULL"))
        assert api.get(f"/jobs/{evaluation['id']}")["status"] == "queued"
    finished(api, evaluation)
    assert_done_once(database, plant)
