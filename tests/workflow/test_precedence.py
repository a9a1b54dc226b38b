"""Live bids go before all else, and staff can cancel a job."""

from datetime import timedelta

from app.offers import plan
from app.platform import clock
from app.platform.worker import work_until_idle
from tests.support.plant import Plant
from tests.support.processes import Installation, held_at, wait_until


def test_a_live_bid_is_submitted_while_a_replay_holds_the_only_worker(api, database, tmp_path):
    replay, live = Plant(api), Plant(api, day=clock.now().date() + timedelta(days=3), mode="live")
    for plant in (replay, live):
        plant.post_forecasts()
    replay.run("bid")
    replay.post_actuals()
    replay.post_prices()
    with (
        Installation(tmp_path, database_url=database) as installation,
        held_at(database, "evaluated_hours") as wait,
    ):
        installation.start_workers(1)
        evaluation = api.post(f"{replay.path}/evaluate")
        wait()
        bid = api.post(f"{live.path}/bid")
        wait_until(lambda: api.get(f"/jobs/{bid['id']}")["submitted_at"])
        assert api.get(f"/jobs/{evaluation['id']}")["status"] == "running"
        assert len(api.get(f"{live.path}/standing-bids")["items"]) == 48


def test_a_queued_job_is_cancelled_without_an_alert(api):
    plant = Plant(api)
    plant.post_forecasts()
    path = f"/jobs/{api.post(f'{plant.path}/bid')['id']}/cancel"
    api.with_role("viewer").refused(403, "POST", path)
    job = api.post(path)
    work_until_idle()

    assert (job["status"], job["error"]) == ("failed", "Cancelled by aggregator.")
    assert (api.get(plant.path)["state"], api.get("/alerts")["items"]) == ("open", [])
    assert "already failed" in api.refused(409, "POST", path)


def test_a_running_job_stops_at_the_next_hour_and_can_be_started_again(api, monkeypatch):
    plant, real, planned = Plant(api), plan.plan_offers, []
    plant.post_forecasts()
    job = api.post(f"{plant.path}/bid")

    def cancelled_in_the_third_hour(*inputs):
        planned.append(inputs)
        if len(planned) == 3:
            api.post(f"/jobs/{job['id']}/cancel")
        return real(*inputs)

    monkeypatch.setattr(plan, "plan_offers", cancelled_in_the_third_hour)
    work_until_idle()
    assert (len(planned), api.get(plant.path)["state"]) == (3, "open")

    plant.run("bid")
    assert (len(planned), api.get(plant.path)["state"]) == (24, "bid")
