"""The check that evaluation runs beside h."""

from dataclasses import replace

import numpy as np
import pytest

from app.delivery.simulation import check_deliveries
from app.engine.delivery import deliver, dvpp_capability_mw
from app.engine.fleet import Availability
from app.engine.hour import Dvpp, Hour
from app.engine.market import Market
from tests.support.control import BATTERY, PV, WIND, fleet, random_case

CONTROLLERS = ["adaptive", "fixed_filters"]


def hour_of(market, units, available, controller):
    scenarios = Availability(available.power_mw[None], available.energy_mwh[None])
    return Hour(market, tuple(units), scenarios, np.ones(1), controller)


def delivered(hour, actual, members, bid_mw, share):
    return deliver(hour, Dvpp(tuple(members), bid_mw, 1.0, bid_mw), actual, share)


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_simulation_and_h_agree_on_random_fleets(controller):
    for seed in range(60):
        market, share, units, actual = random_case(seed, most_ders=4)
        hour, members, share = hour_of(market, units, actual, controller), range(len(units)), share or {}
        capability = float(dvpp_capability_mw(hour, members, actual, share))
        bids_mw = [part * capability or 1.0 for part in (0.7, 1, 1.004, 1.02, 1.5)]
        deliveries = [delivered(hour, actual, members, bid_mw, share) for bid_mw in bids_mw]
        assert all(check.agrees for check in check_deliveries(hour, actual, share, deliveries)), seed


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_a_wrong_verdict_of_h_is_caught(controller):
    units, actual = fleet((PV, 3), (WIND, 10))
    hour = hour_of(Market(), units, actual, controller)
    too_high, modest = delivered(hour, actual, [1], 9, {}), delivered(hour, actual, [1], 5, {})
    wrong = [
        replace(too_high, passed=True),
        replace(too_high, capability_mw=8.5),
        replace(modest, passed=False, capability_mw=4),
    ]
    checks = check_deliveries(hour, actual, {}, [too_high, modest, *wrong])
    assert [(check.passed, check.agrees) for check in checks] == [
        (False, True),
        (True, True),
        (False, False),
        (False, False),
        (True, False),
    ]


def test_a_bid_above_the_firm_share_fails_h_though_the_plant_could_deliver_it():
    units, actual = fleet((BATTERY, 10, 5))
    hour = hour_of(Market(), units, actual, "adaptive")
    delivery = delivered(hour, actual, [0], 3.75, {})
    (check,) = check_deliveries(hour, actual, {}, [delivery])
    assert (delivery.passed, check.passed, check.agrees) == (False, True, True)


def test_nothing_is_simulated_if_the_market_took_nothing():
    units, actual = fleet((WIND, 10))
    hour, share = hour_of(Market(), units, actual, "adaptive"), {"ffr": 0, "fcr_d_up": 0}
    assert check_deliveries(hour, actual, share, [delivered(hour, actual, [0], 5, share)]) == [None]
