from datetime import timedelta

import pytest

from app.bidding.prices import day_prices
from app.fingrid import calendar
from app.market.price_feed import LOOK_BACK, refresh_prices
from app.platform.database import transaction
from tests.support.loopback import serving
from tests.support.market import DAY, EVENING, MORNING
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
