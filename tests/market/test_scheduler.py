"""Live pools, left alone with the scheduler."""

import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from decimal import Decimal

import pytest

from app.engine.errors import EngineError
from app.fingrid import calendar
from app.fingrid.simulated import generated_price_eur_per_mw
from app.platform.queue import queue
from app.platform.worker import work_until_idle
from app.workflow import scheduler, scheduler_bidding
from app.workflow.scheduler_settling import OVERDUE
from tests.support.market import DAY, DAY_AFTER, EVENING, GATE, MORNING, PRODUCTS

MINUTE = timedelta(minutes=1)
BID_TIME = GATE - timedelta(hours=1)


def jobs(desk, kind, day=DAY):
    listed = desk.api.get("/jobs", pool_id=desk.pool_id, day=str(day))["items"]
    return [job["status"] for job in reversed(listed) if job["kind"] == kind]


def earnings_eur(starts, each_product_mw):
    prices = [generated_price_eur_per_mw(name, start) for name in PRODUCTS for start in starts]
    return f"{sum(Decimal(str(price)) for price in prices) * each_product_mw:.2f}"


def broken(*_, **__):
    raise EngineError("Out of order.")


@pytest.fixture
def machine_zone(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", request.param)
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize(
    ("first", "hours", "bid_hours_utc", "machine_zone"),
    [
        (date(2026, 3, 26), 167, [15, 15, 15, 15, 14, 14, 14], "<+14>-14"),
        (date(2026, 10, 22), 169, [14, 14, 14, 14, 15, 15, 15], "PST8PDT,M3.2.0,M11.1.0"),
    ],
    indirect=["machine_zone"],
)
def test_a_week_across_a_clock_change_on_a_machine_elsewhere(desk, first, hours, bid_hours_utc, machine_zone):
    days = [first + timedelta(days=index) for index in range(7)]
    desk.at(calendar.gate(first) - timedelta(hours=5)).open()
    for day in days:
        desk.post_series("forecasts", 8, day)
    instants = {calendar.gate(day) + minutes * MINUTE for day in days for minutes in (-61, -60, 300)}
    ends = {calendar.day_end(day): day for day in days}
    for instant in sorted(instants | ends.keys()):
        if instant in ends:
            desk.at(instant).post_series("actuals", 8, ends[instant])
        desk.tick(instant)

    shown = [desk.api.get(desk.path(day=day)) for day in days]
    assert [day["bid_at"] for day in shown] == [
        f"{day - calendar.DAY}T{hour}:00:00Z" for day, hour in zip(days, bid_hours_utc, strict=True)
    ]
    assert [(day["state"], day["version"], len(day["jobs"])) for day in shown] == [("settled", 1, 2)] * 7
    assert [day["total_eur"] for day in shown] == [earnings_eur(calendar.day_hours(day), 4) for day in days]
    assert sum(day["hours"] for day in shown) == hours
    assert [desk.alerts(day=str(day)) for day in days] == [[]] * 7


STAGES = [BID_TIME, GATE, EVENING, calendar.day_start(DAY), DAY_AFTER]


@pytest.mark.parametrize("last_stage", range(len(STAGES)))
def test_a_restart_after_any_stage_ends_in_one_bid_and_one_settlement(desk, last_stage):
    """The service stops right after a tick, before the jobs of that tick have run, and is down for long."""
    desk.open().post_series("forecasts", [8])
    for instant in STAGES[:last_stage]:
        desk.tick(instant)
    if STAGES[last_stage] == DAY_AFTER:
        desk.at(DAY_AFTER).post_series("actuals", 8)
    desk.at(STAGES[last_stage])
    scheduler.tick(STAGES[last_stage])

    if STAGES[last_stage] == BID_TIME:
        desk.tick(GATE - MINUTE)
    back = DAY_AFTER + timedelta(days=2)
    desk.at(back).post_series("actuals", 8)
    desk.tick(back)

    assert (jobs(desk, "bid"), jobs(desk, "evaluate")) == (["succeeded"], ["succeeded"])
    assert (len(desk.documents(kind="bid")), len(desk.documents(kind="result"))) == (2, 4)
    assert desk.settlement()["total_eur"] == earnings_eur([calendar.day_start(DAY)], 4)


def test_after_downtime_it_bids_where_the_gate_is_open_and_marks_the_rest_missed(desk):
    days = [DAY + timedelta(days=index) for index in range(-1, 3)]
    desk.open().post_series("forecasts", 8, days[-1])
    for _ in range(2):
        desk.tick(calendar.gate(days[-1]) - MINUTE)

    assert [desk.state(day) for day in days] == [
        "open",
        "missed",
        "missed",
        "bid",
    ]  # the first predates the pool
    assert desk.alerts() == [f"{day} was missed: no bid stood when the gate closed." for day in days[1:3]]


def test_a_bid_job_that_is_too_late_sends_nothing(desk):
    desk.open().post_series("forecasts", [8])
    desk.at(BID_TIME)
    scheduler.tick(BID_TIME)
    desk.tick(GATE)
    assert (desk.state(), jobs(desk, "bid"), desk.documents()) == ("missed", ["failed"], [])


def test_several_schedulers_make_one_run(desk):
    desk.open().post_series("forecasts", [8])
    for instant in (BID_TIME, EVENING, DAY_AFTER):
        if instant == DAY_AFTER:
            desk.at(instant).post_series("actuals", 8)
        desk.at(instant)
        with ThreadPoolExecutor(4) as threads:
            list(threads.map(scheduler.tick, [instant] * 4))
        work_until_idle()

    assert (jobs(desk, "bid"), jobs(desk, "evaluate")) == (["succeeded"], ["succeeded"])
    assert (len(desk.documents(kind="bid")), len(desk.documents(kind="result"))) == (2, 4)
    assert desk.alerts("job_failed") == []


def test_it_bids_by_the_pools_own_gate_and_lead(desk):
    desk.open(market={"mix": {"fcr_d_up": 1}}, bid_lead_minutes=10).post_series("forecasts", [8])
    desk.tick(GATE + 19 * MINUTE)
    assert desk.state() == "open"
    desk.tick(GATE + 20 * MINUTE)
    assert desk.standing_mw() == {"fcr_d_up": 8}


def test_it_renews_a_bid_that_staff_made_earlier(desk):
    desk.open().bid([4])
    desk.post_series("forecasts", [8])
    desk.tick(BID_TIME)
    assert desk.standing_mw() == {"ffr": 4, "fcr_d_up": 4}


def test_a_renewal_keeps_the_settings_and_ders_that_were_bid(desk):
    desk.open().bid([4])
    desk.api.patch(f"/pools/{desk.pool_id}", {"market": {"mix": {"ffr": 1}}})
    desk.api.patch(f"/ders/{desk.der_id}", {"firm_share": 0.5})
    desk.post_series("forecasts", [8])
    desk.tick(BID_TIME)
    assert desk.standing_mw() == {"ffr": 4, "fcr_d_up": 4}
    assert desk.run("bid")["status"] == "succeeded"
    assert desk.api.get(desk.path("/bids"))["items"][0]["quantities_mw"] == {"ffr": 4}


def test_replay_pools_empty_pools_and_paused_pools_raise_nothing(desk):
    desk.api.create_pool(mode="live")
    desk.open(mode="replay").post_series("forecasts", [8])
    desk.open().api.post(f"/ders/{desk.der_id}/pause")
    for instant in (BID_TIME, EVENING):
        desk.tick(instant)
    desk.api.post(f"/ders/{desk.der_id}/resume")
    desk.tick(DAY_AFTER - timedelta(hours=20))
    assert (desk.api.get("/jobs")["items"], desk.alerts()) == ([], [])


def test_a_missing_forecast_is_warned_of_and_bid_when_it_comes(desk):
    desk.open().tick(MORNING)
    assert desk.alerts() == []
    desk.tick(BID_TIME - timedelta(hours=2))
    assert "missing from battery" in desk.alerts("forecasts_missing")[0]

    for minutes in (0, 10):
        desk.tick(BID_TIME + minutes * MINUTE)
    assert (jobs(desk, "bid"), len(desk.alerts()), desk.standing_mw()) == (["succeeded"], 1, {})

    desk.post_series("forecasts", [8])
    for minutes in (11, 30):
        desk.tick(BID_TIME + minutes * MINUTE)
    assert (jobs(desk, "bid"), desk.alerts()) == (["succeeded"] * 2, [])
    assert desk.standing_mw() == {"ffr": 4, "fcr_d_up": 4}


def test_a_failing_bid_is_retried_ever_more_slowly_under_one_alert(desk, monkeypatch):
    desk.open().post_series("forecasts", [8])
    with monkeypatch.context() as patch:
        patch.setattr("app.workflow.bid_job.freeze_run", broken)
        for minutes in range(7):
            desk.tick(BID_TIME + minutes * MINUTE)
    assert (jobs(desk, "bid"), len(desk.alerts())) == (["failed"] * 3, 1)

    desk.tick(BID_TIME + 7 * MINUTE)
    assert (desk.state(), desk.alerts()) == ("bid", [])


def test_overdue_actuals_raise_one_alert_and_start_no_job(desk):
    desk.open().bid([8])
    desk.tick(DAY_AFTER)
    assert desk.alerts(day=str(DAY)) == []
    for hours in (0, 1):
        desk.tick(calendar.day_end(DAY) + OVERDUE + timedelta(hours=hours))
    (alert,) = desk.alerts("actuals_overdue")
    assert "actuals of battery" in alert
    assert jobs(desk, "evaluate") == []

    much_later = DAY_AFTER + timedelta(days=40)
    desk.api.post(f"/ders/{desk.der_id}/retire")
    desk.at(much_later).post_series("actuals", 8)
    desk.tick(much_later)
    assert (desk.state(), desk.alerts(day=str(DAY))) == ("settled", [])


def test_corrections_settle_anew_and_the_same_data_does_not(desk):
    desk.open().post_prices(ffr=0, fcr_d_up=10)
    desk.bid([8])
    versions = []
    for minutes, post in enumerate(
        [
            lambda: desk.post_series("actuals", 8),
            lambda: desk.post_series("actuals", 8),
            lambda: desk.post_prices(fcr_d_up=11),
            lambda: desk.post_series("actuals", 3),
        ]
    ):
        desk.at(DAY_AFTER + minutes * MINUTE)
        post()
        desk.tick(DAY_AFTER + minutes * MINUTE)
        versions.append((desk.settlement()["version"], desk.settlement()["total_eur"]))

    assert versions == [(1, "40.00"), (1, "40.00"), (2, "44.00"), (3, "-132.00")]
    assert (jobs(desk, "evaluate"), len(desk.alerts("hour_failed"))) == (["succeeded"] * 3, 1)


def test_a_failing_evaluation_is_given_up_until_the_data_changes(desk, monkeypatch):
    desk.open().bid([8])
    desk.at(DAY_AFTER).post_series("actuals", 8)
    with monkeypatch.context() as patch:
        patch.setattr("app.workflow.evaluation_job.freeze_inputs", broken)
        for minutes in (0, 1, 5, 35, 215, 600):
            desk.tick(DAY_AFTER + minutes * MINUTE)
    assert (jobs(desk, "evaluate"), len(desk.alerts("job_failed"))) == (["failed"] * 4, 1)

    desk.post_series("actuals", 9)
    desk.tick(DAY_AFTER + 601 * MINUTE)
    assert (desk.state(), desk.alerts("job_failed")) == ("settled", [])


def test_a_fault_in_one_pool_does_not_stop_the_next(desk, monkeypatch):
    faulty, real = desk.open().pool_id, scheduler_bidding.active_ders
    desk.open().post_series("forecasts", [8])
    with monkeypatch.context() as patch:
        patch.setattr(
            scheduler_bidding,
            "active_ders",
            lambda session, id_: (broken if str(id_) == faulty else real)(session, id_),
        )
        desk.tick(BID_TIME)
    assert (desk.state(), len(desk.alerts("job_failed", pool_id=faulty))) == ("bid", 1)

    desk.tick(BID_TIME + MINUTE)
    assert desk.alerts("job_failed") == []


def test_workers_tick_twice_a_minute_by_the_present_time(desk):
    (periodic,) = [
        task for task in queue.periodic_registry.periodic_tasks.values() if task.task is scheduler.run_tick
    ]
    first = periodic.croniter.get_next(float, BID_TIME.timestamp())
    assert first - BID_TIME.timestamp() == 30

    desk.open().at(BID_TIME)
    scheduler.run_tick(timestamp=0)
    assert jobs(desk, "bid") == ["queued"]


def test_a_settlement_says_whether_its_market_was_simulated(desk):
    desk.open("manual").accept(desk.bid([4]))
    desk.post_prices(ffr=10, fcr_d_up=10)
    desk.api.patch(f"/pools/{desk.pool_id}", {"gateway": "simulated"})
    assert (desk.settle(), desk.settlement()["simulated"]) == ("40.00", False)

    desk.at(MORNING).open().bid([4])
    desk.post_prices(ffr=10, fcr_d_up=10)
    assert (desk.settle(), desk.settlement()["simulated"]) == ("40.00", True)
