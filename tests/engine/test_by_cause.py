from dataclasses import replace

import numpy as np
import pytest

from app.engine.market import Market
from app.engine.play import PlayedHour
from tests.support import oracle
from tests.support.hours import CONTINUOUS, available, hour_of, random_hour

SHORTFALL = replace(CONTINUOUS, penalty_basis="shortfall")


def realize(hour, actual, share=None):
    return PlayedHour(replace(hour, loss_sharing="by_cause")).evaluate(actual, share or {}).realized


def test_those_below_the_weakest_supporting_scenario_pay_by_what_they_lacked():
    realized = realize(hour_of([[6, 6, 6], [4, 5, 3]]), available([1, 4, 3]))
    assert realized.total_mw == pytest.approx(-36)
    assert realized.cause_charges_mw == pytest.approx([36, 12, 0])
    assert realized.allocation.payoffs == pytest.approx([4 - 36, 5 - 12, 3])
    assert realized.standalone_mw == pytest.approx([-12, -15, 3])
    assert realized.allocation.min_excess == pytest.approx(-20)


def test_only_what_was_missing_at_the_binding_instant_counts():
    hour = hour_of([[10, 10]], replace(CONTINUOUS, mix={"ffr": 1}), time_constants_s=[0.01, 1])
    lacking = np.array([1, 1 - np.exp(-1)])
    realized = realize(hour, available([9, 9]))
    assert realized.cause_charges_mw == pytest.approx(4 * 10 * lacking)


def test_missing_energy_is_a_cause():
    hour = hour_of([[5, 6]], replace(CONTINUOUS, mix={"fcr_d_up": 1}), [np.inf, 2])
    assert realize(hour, available([5, 6], [np.inf, 1])).allocation.payoffs == pytest.approx([5, 6 - 44])


def test_a_shortfall_is_charged_to_its_cause():
    realized = realize(hour_of([[4, 6]], SHORTFALL), available([5, 3]))
    assert realized.cause_charges_mw == pytest.approx([0, 4 * 2])
    assert realized.allocation.payoffs.sum() == pytest.approx(2)


def test_a_sanction_that_the_pool_planned_for_is_shared():
    # No scenario reaches the minimum of 10 MW, and bidding it still pays.
    market = Market({"fcr_d_up": 1}, 0, {"fcr_d_up": 10}, penalty_basis="shortfall")
    hour = hour_of([[4, 4], [4.5, 4.5]], market)
    assert realize(hour, available([4.5, 4.5])).allocation.payoffs == pytest.approx([3, 3])
    assert realize(hour, available([4.5, 3.5])).allocation.payoffs == pytest.approx([3, 3 - 4])


@pytest.mark.parametrize(("wind_mw", "charged"), [(5, [False, False]), (4.9, [True, False])])
def test_a_store_with_more_power_than_promised_is_not_blamed_for_draining_faster(wind_mw, charged):
    hour = hour_of([[5, 20]], energy_mwh=[np.inf, 0.1])
    realized = realize(hour, available([wind_mw, 30], [np.inf, 0.1]))
    assert realized.total_mw < 0
    assert (realized.cause_charges_mw > 0).tolist() == charged
    assert realized.allocation.payoffs.sum() == pytest.approx(realized.total_mw)


def test_a_dvpp_that_passed_is_left_alone():
    hour, actual = hour_of([[4, 6]]), available([7, 3])
    realized = realize(hour, actual)
    assert not realized.cause_charges_mw.any()
    assert (
        realized.allocation.payoffs == PlayedHour(hour).evaluate(actual, {}).realized.allocation.payoffs
    ).all()


def test_no_der_that_met_its_scenario_is_charged_for_the_failure():
    failures = 0
    for seed in range(150):
        hour, actual = random_hour(seed, 4)
        hour.scenarios.energy_mwh[:] = actual.energy_mwh[:] = np.inf
        share = {"ffr": 0.9} if seed % 3 == 0 else {}
        played = PlayedHour(hour)
        raised_mw, possible = actual.power_mw.copy(), hour.scenarios.power_mw[hour.probabilities > 0]
        for delivery in played.evaluate(actual, share).deliveries:
            members, bid_mw = list(delivery.dvpp.members), delivery.dvpp.bid_mw
            if not delivery.passed:
                failures += 1
                levels = [
                    round(oracle.capability(hour, members, mw, actual.energy_mwh), 10) for mw in possible
                ]
                weakest = min((level for level in levels if level >= bid_mw - 1e-9), default=max(levels))
                raised_mw[members] = np.maximum(raised_mw, possible[levels.index(weakest)])[members]
        met = raised_mw == actual.power_mw
        had_all_met = played.evaluate(available(raised_mw), share).realized
        realized = realize(hour, actual, share)
        assert realized.allocation.payoffs.sum() == pytest.approx(realized.total_mw, abs=1e-9)
        assert not realized.cause_charges_mw[met].any()
        if had_all_met.total_mw > realized.total_mw:
            assert realized.allocation.payoffs[met] == pytest.approx(
                had_all_met.allocation.payoffs[met], abs=1e-8
            )
    assert failures > 40


def test_estimates_charge_by_cause_too():
    realized = realize(hour_of([[2] * 30]), available([0] + [2] * 29))
    assert realized.allocation.payoffs == pytest.approx([2 - 240] + [2] * 29)
