from dataclasses import replace

import numpy as np
import pytest

from app.engine.hour import Dvpp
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
        realized = realize(replace(hour, release_1_0=True), actual, share)
        with_absentees = realize(hour, actual, share).allocation.payoffs
        assert (with_absentees >= realized.allocation.payoffs - 1e-9)[actual.power_mw > 0].all()
        assert with_absentees.sum() == pytest.approx(realized.total_mw, abs=1e-9)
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


WIND_MW = np.linspace(7, 13, 25)


def with_phantoms(market, posted_mw, phantoms=1, **settings):
    """Wind, and DERs that promise power only in its four lowest scenarios."""
    promised = np.where(np.arange(25) < 4, posted_mw, 0.0)
    return hour_of(np.column_stack([WIND_MW, *[promised] * phantoms]), market, **settings)


@pytest.mark.parametrize("market", [CONTINUOUS, SHORTFALL], ids=["whole_bid", "shortfall"])
@pytest.mark.parametrize(
    ("posted_mw", "phantoms", "delivered_mw", "estimated"),
    [(50, 1, 0, False), (50, 2, 0, False), (50, 2, 0.001, False), (3, 1, 0.31, False), (50, 3, 0, True)],
)
def test_promising_power_only_where_others_are_weak_loses(
    market, posted_mw, phantoms, delivered_mw, estimated
):
    hour = with_phantoms(market, posted_mw, phantoms, force_estimates=estimated)
    alone = hour_of(WIND_MW[:, None], market)
    paid = np.array(
        [realize(hour, available([mw, *[delivered_mw] * phantoms])).allocation.payoffs for mw in WIND_MW]
    )
    assert paid[:, 1:].max() <= delivered_mw + 1e-9
    assert (paid[:, 1:].mean(axis=0) < delivered_mw - 0.01).all()
    assert paid[:, 0].mean() >= np.mean([realize(alone, available([mw])).total_mw for mw in WIND_MW])


def test_the_rule_of_the_first_release_stays_reachable():
    hour = with_phantoms(CONTINUOUS, 50, release_1_0=True)
    assert realize(hour, available([7.5, 0])).allocation.payoffs == pytest.approx([7.5 - 32, 0.5])


def test_a_store_with_power_but_no_energy_delivers_nothing():
    hour = with_phantoms(CONTINUOUS, 50, energy_mwh=[np.inf, 50])
    assert realize(hour, available([12, 50], [np.inf, 0])).allocation.payoffs == pytest.approx([8, 0])


def test_an_outage_that_others_nearly_covered_is_not_paid():
    realized = realize(hour_of([[10, 5]], SHORTFALL), available([14.9, 0]))
    assert realized.allocation.payoffs == pytest.approx([14.6, 0])


@pytest.mark.parametrize("seed", range(120))
def test_whoever_delivers_nothing_is_never_paid_and_the_payoffs_add_up(seed):
    hour, actual = random_hour(seed, 2 + seed % 4, force_estimates=seed % 10 == 9)
    absent = np.random.default_rng(seed).permutation(len(hour.units))[: 1 + seed % 2]
    actual.power_mw[absent] = 0
    realized = realize(hour, actual, {"ffr": 0.6} if seed % 3 == 0 else {})
    assert realized.allocation.payoffs[absent].max() <= 1e-8
    assert realized.allocation.payoffs.sum() == pytest.approx(realized.total_mw, abs=1e-8)


@pytest.mark.parametrize("loss_sharing", ["by_game", "by_cause"])
@pytest.mark.parametrize(("actual_mw", "total_mw", "apart_mw"), [([8, 13], 20, 12), ([8, 11], 16, 12)])
def test_under_shortfall_one_dvpps_spare_power_covers_another(loss_sharing, actual_mw, total_mw, apart_mw):
    hour = hour_of([[10, 10]], SHORTFALL, loss_sharing=loss_sharing)
    submitted = [Dvpp((0,), 10, 1, 10), Dvpp((1,), 10, 1, 10)]
    for each, expected_mw in ((hour, total_mw), (replace(hour, release_1_0=True), apart_mw)):
        realized = PlayedHour(each).evaluate(available(actual_mw), {}, submitted).realized
        assert realized.total_mw == pytest.approx(expected_mw) == realized.allocation.payoffs.sum()
