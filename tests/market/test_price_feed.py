import logging
from datetime import timedelta

import pytest

from app.bidding.prices import day_prices, store_prices
from app.fingrid import calendar
from app.market.feeds import fetch_for_bid
from app.market.price_feed import LOOK_BACK, refresh_prices
from app.platform.database import transaction
from app.platform.logs import configure_logs
from tests.support.entsoe import TOKEN, entsoe, series
from tests.support.loopback import serving
from tests.support.market import DAY, EVENING, GATE, MORNING
from tests.support.open_data import KEY, open_data, rows

FIRST = calendar.day_start(DAY - LOOK_BACK - calendar.DAY)
HOURS = (calendar.day_end(DAY) - FIRST) // calendar.HOUR


@pytest.fixture
def service(set_settings):
    with serving(open_data(rows(277, FIRST, [3] * HOURS) + rows(318, FIRST, [7] * HOURS))) as running:
        set_settings(fingrid_api_url=f"{running.url}/api", fingrid_api_key=KEY)
        yield running


def refresh(now):
    refresh_prices(now, sleep=lambda _: None)


def first_prices(pool_id, day=DAY):
    with transaction() as session:
        return day_prices(session, pool_id, day)[0]


def test_nothing_is_fetched_without_a_key(desk, service, set_settings):
    set_settings(fingrid_api_key="")
    desk.open()
    refresh(EVENING)
    assert service.requests == []


def test_gaps_of_live_pools_are_filled_once(desk, service):
    replay, other = desk.api.create_pool(), desk.api.create_pool(mode="live")
    desk.open().post_prices(ffr=11)
    refresh(MORNING)
    assert (first_prices(other, DAY - calendar.DAY), first_prices(other)) == ({"ffr": 3, "fcr_d_up": 7}, {})

    refresh(EVENING)
    refresh(EVENING)
    assert (first_prices(desk.pool_id), first_prices(replay)) == ({"ffr": 11, "fcr_d_up": 7}, {})
    assert len(service.requests) == 4


def test_fcr_d_down_is_fetched_only_for_a_pool_that_sells_it(desk, service):
    service.answer = open_data(rows(283, FIRST, [4] * HOURS))
    upward = desk.api.create_pool(mode="live")
    desk.open(rules="fingrid")
    refresh(EVENING)
    assert (first_prices(desk.pool_id), first_prices(upward)) == ({"fcr_d_down": 4}, {})


def test_the_simulated_market_clears_at_the_real_prices(desk, service):
    desk.open().bid([8])
    desk.tick(EVENING)
    assert desk.documents(kind="result") == []

    refresh(EVENING)
    desk.tick(EVENING)
    assert len(desk.documents(kind="result")) == 4
    assert desk.settle() == "40.00"


def test_a_failure_is_one_alert_and_does_not_stop_a_simulated_day(desk, service):
    working, service.answer = service.answer, lambda _: (503, b"")
    desk.open(market={"mix": {"fcr_d_up": 1}}).bid([8])
    refresh(EVENING)
    assert desk.documents(kind="result") == []
    refresh(calendar.day_start(DAY))

    (alert,) = desk.alerts("fetch_failed")
    assert "answered 503" in alert
    assert len(desk.documents(kind="result")) == 2

    service.answer = working
    refresh(calendar.day_start(DAY) + timedelta(minutes=15))
    assert desk.alerts() == []


@pytest.fixture
def spot(set_settings):
    days = [DAY - index * calendar.DAY for index in range(40)]
    with serving(entsoe(*(series(day, [-day.day, -day.day - 1]) for day in days))) as running:
        set_settings(entsoe_url=running.url, entsoe_token=TOKEN)
        yield running


def test_spot_is_fetched_once_its_auction_is_over_and_never_replaces_a_posted_price(desk, spot):
    replay, eve = desk.api.create_pool(), DAY - calendar.DAY
    desk.open()
    with transaction() as session:
        store_prices(
            session, desk.pool_id, "spot", {calendar.day_start(eve): 40}, source="staff", now=MORNING
        )
    refresh(MORNING)
    assert [first_prices(desk.pool_id, day) for day in (eve - calendar.DAY, eve, DAY)] == [
        {"spot": -8.5},
        {"spot": 40},
        {},
    ]

    spot.requests.clear()
    refresh(GATE)
    refresh(GATE)
    assert (first_prices(desk.pool_id), first_prices(replay)) == ({"spot": -10.5}, {})
    assert [request.query["periodStart"] for request in spot.requests] == ["202606092200"]


def test_a_live_bid_first_fetches_the_days_spot_and_the_week_before(desk, spot):
    desk.open(rules="fingrid").at(GATE - timedelta(hours=1))
    fetch_for_bid(desk.api.create_pool(), DAY, GATE)
    assert spot.requests == []
    desk.bid([8])
    assert desk.api.get(desk.path("/offers"))["items"][0]["spot_eur_per_mwh"] == -10.5
    known = [bool(first_prices(desk.pool_id, DAY - back * calendar.DAY)) for back in range(9)]
    assert known == [True] * 8 + [False]


def test_a_refused_token_is_an_alert_and_is_in_no_log(desk, spot, set_settings, caplog, monkeypatch):
    monkeypatch.setattr(logging, "basicConfig", lambda **_: None)  # it would take away pytest's handler
    caplog.set_level(logging.DEBUG)
    configure_logs()
    set_settings(entsoe_token="expired-token")
    desk.open()
    fetch_for_bid(desk.pool_id, DAY, GATE)
    (alert,) = desk.alerts("fetch_failed")
    assert alert == (
        "Spot prices could not be fetched. ENTSO-E refused the key: check DVPP_ENTSOE_TOKEN. "
        "It answered 401 (Authentication failed)."
    )
    assert alert in caplog.text
    assert "expired-token" not in caplog.text

    set_settings(entsoe_token=TOKEN)
    refresh(GATE)
    assert desk.alerts() == []
