"""A bid follows what the DERs can deliver for as long as it can, and staff are told when it cannot."""

from datetime import timedelta

import pytest

from app.bidding.run_inputs import MAX_DER_MW
from app.fingrid import calendar
from app.platform import clock
from app.workflow import scheduler
from tests.support.fingrid import EIC, acknowledgement_of, texts
from tests.support.market import DAY, DAY_AFTER, EVENING, GATE, MORNING

SECOND, MINUTE = timedelta(seconds=1), timedelta(minutes=1)
BID_TIME = GATE - timedelta(hours=1)
TOO_LATE = GATE - 5 * MINUTE
FCR = {"mix": {"fcr_d_up": 1}}


def post(desk, der_id, name, power_mw):
    body = {"start": calendar.day_start(DAY).isoformat(), "power_mw": [power_mw] * 24}
    return desk.api.post(f"/ders/{der_id}/{name}", body)


def bid_jobs(desk):
    return [job["status"] for job in desk.api.get("/jobs", day=str(DAY))["items"] if job["kind"] == "bid"]


def two_batteries(desk, *opening, **settings):
    """10 MW each. The second, whose id is returned, has a standing availability."""
    desk.open(*opening, **settings).post_series("forecasts", 10)
    second = desk.owner.register_der(
        desk.pool_id, "battery", 10, name="second", energy_mwh=20, time_constant_s=0.01
    )
    desk.owner.put(f"/ders/{second}/standing-availability", {"power_mw": 10})
    desk.post_prices(ffr=10, fcr_d_up=10)
    desk.tick(BID_TIME)
    return second


OUTAGES = {
    "forecast": lambda desk, der: post(desk, der, "forecasts", 0),
    "standing availability": lambda desk, der: desk.owner.put(
        f"/ders/{der}/standing-availability", {"power_mw": 0}
    ),
    "no standing availability": lambda desk, der: desk.owner.send(
        "DELETE", f"/ders/{der}/standing-availability"
    ),
    "pause": lambda desk, der: desk.owner.post(f"/ders/{der}/pause"),
    "retirement": lambda desk, der: desk.owner.post(f"/ders/{der}/retire"),
    "rating": lambda desk, der: desk.owner.patch(f"/ders/{der}", {"rated_power_mw": 0.01}),
    "direction": lambda desk, der: desk.owner.patch(f"/ders/{der}", {"sides": ["down"]}),
}


@pytest.mark.parametrize("outage", OUTAGES)
def test_an_outage_before_the_gate_renews_the_bid_within_two_minutes(desk, outage):
    second = two_batteries(desk)
    assert desk.standing_mw() == {"ffr": 10, "fcr_d_up": 10}
    OUTAGES[outage](desk.at(BID_TIME + 10 * MINUTE), second)
    desk.tick(BID_TIME + 11 * MINUTE)

    assert desk.standing_mw() == {"ffr": 5, "fcr_d_up": 5}
    if outage in ("forecast", "pause"):  # and the second battery needs no actual
        assert desk.settle(actual_mw=10) == "2400.00"


def test_a_forecast_that_is_withdrawn_renews_the_bid(desk):
    two_batteries(desk)
    desk.at(BID_TIME + 10 * MINUTE)
    (posted,) = desk.owner.get(f"/ders/{desk.der_id}/posts")["items"]
    desk.owner.post(f"/ders/{desk.der_id}/posts/{posted['id']}/withdraw")
    desk.tick(BID_TIME + 11 * MINUTE)

    assert desk.standing_mw() == {"ffr": 5, "fcr_d_up": 5}


@pytest.mark.parametrize(
    ("change", "left_mw"),
    [({"energy_mwh": 0.5}, 11.5), ({"time_constant_s": 8}, 18.7)],  # 1.5 MW for 20 min; 16.08 / 0.86 at 7.5 s
)
def test_a_smaller_store_or_a_slower_response_renews_the_bid_too(desk, change, left_mw):
    second = two_batteries(desk, market={"mix": {"fcr_d_up": 1}})
    desk.tick(BID_TIME + 30 * MINUTE)  # its gate is later
    assert desk.standing_mw() == {"fcr_d_up": 20}
    desk.at(BID_TIME + 40 * MINUTE).owner.patch(f"/ders/{second}", change)
    desk.tick(BID_TIME + 41 * MINUTE)
    assert desk.standing_mw() == {"fcr_d_up": left_mw}


def test_a_bid_keeps_its_gate_when_the_pool_stops_selling_ffr(desk):
    second = two_batteries(desk)
    desk.api.patch(f"/pools/{desk.pool_id}", {"market": {"mix": {"fcr_d_up": 1}}})
    reply = OUTAGES["pause"](desk.at(GATE + MINUTE), second)
    desk.tick(GATE + 2 * MINUTE)

    assert f"The bid for {DAY} stands" in reply["notices"][0]
    assert (len(desk.alerts("bid_at_risk")), desk.alerts("job_failed")) == (1, [])


def test_a_burst_makes_one_renewal_and_a_raised_forecast_none(desk):
    second, start = two_batteries(desk), BID_TIME + 10 * MINUTE
    for seconds, power_mw in [(0, 8), (15, 6), (30, 4), (45, 2)]:
        post(desk.at(start + seconds * SECOND), second, "forecasts", power_mw)
        desk.tick(clock.now())
    desk.post_series("forecasts", 30)
    for minutes in (1, 2, 5):
        desk.tick(start + minutes * MINUTE)

    assert (bid_jobs(desk), desk.standing_mw()) == (["succeeded"] * 2, {"ffr": 6, "fcr_d_up": 6})


def test_a_bid_that_staff_made_early_is_renewed_too_and_cancelled_if_nobody_is_left(desk):
    desk.open().bid([8])
    desk.owner.post(f"/ders/{desk.der_id}/pause")
    desk.tick(MORNING + MINUTE)
    assert (desk.standing_mw(), desk.alerts()) == ({}, [])


def test_a_der_that_is_back_in_time_is_bid_again(desk):
    second = two_batteries(desk)
    for minutes, action in [(10, "pause"), (20, "resume")]:
        desk.at(BID_TIME + minutes * MINUTE).owner.post(f"/ders/{second}/{action}")
        desk.tick(clock.now() + MINUTE)
    assert (len(bid_jobs(desk)), desk.standing_mw()) == (3, {"ffr": 10, "fcr_d_up": 10})


@pytest.mark.parametrize("ticks_s", [(29, 59), (240, 270)])
def test_a_change_in_the_last_second_is_still_served(desk, ticks_s):
    second = two_batteries(desk)
    assert not any(
        "stands" in note for note in post(desk.at(TOO_LATE - SECOND), second, "forecasts", 0)["notes"]
    )
    for seconds in ticks_s:
        desk.tick(TOO_LATE + seconds * SECOND)
    assert (desk.standing_mw(), desk.alerts()) == ({"ffr": 5, "fcr_d_up": 5}, [])


@pytest.mark.parametrize("instant", [TOO_LATE, EVENING])
@pytest.mark.parametrize("outage", ["forecast", "pause"])
def test_after_that_the_owner_is_told_and_staff_get_the_mw_at_risk(desk, instant, outage):
    second = two_batteries(desk)
    reply = OUTAGES[outage](desk.at(instant), second)
    desk.tick(instant + 30 * SECOND)

    assert f"The bid for {DAY} stands" in " ".join(reply.get("notices") or reply["notes"])
    assert (len(bid_jobs(desk)), desk.standing_mw()) == (1, {"ffr": 10, "fcr_d_up": 10})
    (alert,) = desk.alerts("bid_at_risk")
    assert f"Up to 10 MW of the bid for {DAY} is at risk, in 2026-06-09T22:00Z to 2026-06-10T22:00Z" in alert

    desk.post_series("forecasts", 20)  # the first battery makes up for it
    desk.tick(instant + MINUTE)
    assert desk.alerts("bid_at_risk") == []


def test_a_renewal_that_is_rejected_is_tried_again_and_then_reported(desk):
    second = two_batteries(desk, "manual")
    desk.accept(desk.bid_documents())
    post(desk.at(TOO_LATE - 3 * MINUTE), second, "forecasts", 0)
    for minutes in (2, 1):
        desk.tick(TOO_LATE - minutes * MINUTE)
        for content in desk.bid_documents().values():
            desk.upload(acknowledgement_of(content, "No."))
    desk.tick(GATE)

    assert len(desk.documents(kind="bid")) == 6
    assert "Up to 10 MW" in desk.alerts("bid_at_risk")[0]


def test_the_rejected_half_of_a_renewal_is_sent_again(desk):
    second = two_batteries(desk, "manual")
    desk.accept(desk.bid_documents())
    post(desk.at(BID_TIME + 10 * MINUTE), second, "forecasts", 0)
    desk.tick(BID_TIME + 11 * MINUTE)
    lowered = desk.bid_documents()
    desk.upload(acknowledgement_of(lowered["ffr"]))
    desk.upload(acknowledgement_of(lowered["fcr_d_up"], "No."))
    assert desk.standing_mw() == {"ffr": 5, "fcr_d_up": 10}

    desk.tick(BID_TIME + 13 * MINUTE)
    desk.upload(acknowledgement_of(desk.bid_documents()["fcr_d_up"]))
    desk.tick(BID_TIME + 20 * MINUTE)
    assert (desk.standing_mw(), desk.alerts()) == ({"ffr": 5, "fcr_d_up": 5}, [])
    assert len(desk.documents(kind="bid")) == 5


def test_half_of_a_lowered_bid_is_not_put_back(desk):
    desk.accept(desk.open("manual").bid([20]))
    lowered = desk.bid([8])
    desk.upload(acknowledgement_of(lowered["ffr"]))
    desk.upload(acknowledgement_of(lowered["fcr_d_up"], "No."))
    assert (desk.bid_documents(), desk.standing_mw()) == (lowered, {"ffr": 4, "fcr_d_up": 10})


GOING_LIVE = {
    "gateway": "manual",
    "sender_eic": EIC,
    "portfolio_limit_mw": {"fcr_d_up": 20},
    "market": {"offer_price_eur_per_mw": {"fcr_d_up": 5}},
}


def assert_real_terms(desk):
    sent = desk.bid_documents()["fcr_d_up"]
    assert b"SIMULATED" not in sent
    assert (texts(sent, "quantity.quantity"), texts(sent, "price.amount")) == (["10.0"] * 2, ["5.00"] * 2)


def test_going_live_freezes_anew(desk):
    desk.open(market=FCR).bid([25])
    desk.api.patch(f"/pools/{desk.pool_id}", GOING_LIVE)
    desk.tick(GATE - 30 * MINUTE)
    assert_real_terms(desk)


def test_going_live_while_the_bids_are_found_freezes_anew(desk, monkeypatch):
    from app.offers import plan

    real = plan.plan_offers

    def going_live_meanwhile(*inputs):
        desk.api.patch(f"/pools/{desk.pool_id}", GOING_LIVE)
        monkeypatch.setattr(plan, "plan_offers", real)
        return real(*inputs)

    monkeypatch.setattr(plan, "plan_offers", going_live_meanwhile)
    desk.open(market=FCR).bid([25])
    assert_real_terms(desk)


def test_a_renewal_keeps_within_a_portfolio_limit_that_has_been_lowered(desk):
    desk.open(market=FCR).bid([25])
    desk.api.patch(f"/pools/{desk.pool_id}", {"portfolio_limit_mw": {"fcr_d_up": 20}})
    desk.tick(GATE - 30 * MINUTE)
    assert desk.standing_mw() == {"fcr_d_up": 20}


def test_generated_prices_inform_a_simulated_bid_but_no_real_one(desk):
    desk.open().bid([8])
    desk.tick(EVENING)
    following = DAY + calendar.DAY
    desk.post_series("forecasts", [8], following)
    expected = []
    for change in ({}, {"gateway": "manual", "sender_eic": EIC}):
        desk.api.patch(f"/pools/{desk.pool_id}", change)
        desk.run("bid", following)
        expected.append(
            desk.api.get(desk.path("/offers", following))["items"][0]["expected_prices_eur_per_mw"]
        )
    assert (expected[0]["fcr_d_up"] > 0, expected[1]["fcr_d_up"]) == (True, None)


def test_an_absurd_der_is_left_out_and_the_others_are_bid(desk):
    desk.open(market=FCR)
    absurd = desk.owner.register_der(desk.pool_id, "hydro", 100_000, name="Absurd")
    post(desk, absurd, "forecasts", MAX_DER_MW + 1)
    desk.bid([8])
    desk.post_prices(fcr_d_up=10)

    assert "counts Absurd as 0" in desk.alerts("der_left_out")[0]
    assert (desk.standing_mw(), desk.settle()) == ({"fcr_d_up": 8}, "80.00")


def test_assumed_zeros_are_carried_into_the_schedulers_corrections(desk):
    second = two_batteries(desk)
    desk.at(DAY_AFTER).post_series("actuals", 10)
    desk.api.post(desk.path("/evaluate"), {"missing_actuals_as_zero": True})
    desk.tick(DAY_AFTER)
    assert desk.settlement()["total_eur"] == "-14400.00"

    desk.post_series("actuals", 20)
    desk.tick(DAY_AFTER + MINUTE)
    settlement = desk.settlement()
    assert (settlement["version"], settlement["total_eur"], desk.api.get(desk.path())["waiting_for"]) == (
        2,
        "4800.00",
        [],
    )
    assert {one["der_id"]: len(one["assumed_zero"]) for one in settlement["payoffs"]} == {
        desk.der_id: 0,
        second: 24,
    }


def test_an_actual_that_is_withdrawn_from_a_settled_day_is_missed(desk):
    desk.open().bid([8])
    posted = post(desk.at(DAY_AFTER), desk.der_id, "actuals", 8)
    desk.tick(DAY_AFTER)
    desk.api.post(f"/ders/{desk.der_id}/posts/{posted['id']}/withdraw", {"reason": "The wrong zone."})
    scheduler.tick(DAY_AFTER + timedelta(hours=12))
    assert "actuals of battery" in desk.alerts("actuals_overdue")[0]
