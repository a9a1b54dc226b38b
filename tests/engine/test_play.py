import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from app.engine.control import fixed_filters
from app.engine.errors import EngineError
from app.engine.hour import Dvpp
from app.engine.kohlberg import check_nucleolus
from app.engine.market import Market
from app.engine.play import PlayedHour, choose_mix, evaluate, forecast_outcome, plan_bids
from tests.support import oracle
from tests.support.hours import available, hour_of, random_hour


def taking(hour, ders):
    return replace(hour, units=tuple(hour.units[der] for der in ders), scenarios=hour.scenarios.of(ders))


def both_payoffs(hour, actual):
    played = PlayedHour(hour)
    return np.array(
        [played.forecast().allocation.payoffs, played.evaluate(actual, {}).realized.allocation.payoffs]
    )


@pytest.mark.parametrize(("seed", "ders"), [(1, 3), (2, 7), (3, 13), (4, 22)])
def test_separate_jobs_give_the_same_bits_as_one(seed, ders):
    hour, actual = random_hour(seed, ders, loss_sharing="by_cause")
    played = PlayedHour(hour)
    assert plan_bids(hour) == played.dvpps
    assert (forecast_outcome(hour).allocation.payoffs == played.forecast().allocation.payoffs).all()
    apart, together = evaluate(hour, actual, {}, plan_bids(hour)), played.evaluate(actual, {})
    assert apart.deliveries == together.deliveries
    assert (apart.realized.allocation.payoffs == together.realized.allocation.payoffs).all()
    assert (together.realized.values_mw is None) == (ders > 12)


@pytest.mark.parametrize("seed", range(40))
def test_twins_get_the_same_and_the_order_of_registration_does_not_matter(seed):
    hour, actual = random_hour(seed, 4)
    ders = np.array([0, 1, 2, 0, 3, 1])
    payoffs = both_payoffs(taking(hour, ders), actual.of(ders))
    assert payoffs[:, [0, 1]] == pytest.approx(payoffs[:, [3, 5]], abs=1e-8)
    order = np.random.default_rng(seed).permutation(6)
    shuffled = both_payoffs(taking(hour, ders[order]), actual.of(ders[order]))
    assert shuffled == pytest.approx(payoffs[:, order], abs=1e-8)


@pytest.mark.parametrize("seed", range(20))
def test_a_der_with_nothing_gets_nothing(seed):
    hour, actual = random_hour(seed, 5)
    hour.scenarios.power_mw[:, 2] = actual.power_mw[2] = 0
    assert both_payoffs(hour, actual)[:, 2] == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.parametrize("factor", [1e-6, 1e9])
@pytest.mark.parametrize("seed", range(10))
def test_payoffs_scale_with_the_fleet(seed, factor):
    random = np.random.default_rng(seed)
    power_mw, taus = random.integers(1, 9, (9, 4)), random.choice([0.1, 2, 8], 4)
    small, scaled = (
        both_payoffs(hour_of(power_mw[1:] * by, time_constants_s=taus), available(power_mw[0] * by)) / by
        for by in (1, factor)
    )
    assert scaled == pytest.approx(small, abs=1e-7)


@pytest.mark.parametrize("force_estimates", [False, True])
@pytest.mark.parametrize(
    ("power_mw", "expected"), [([5], [5]), ([0, 0, 0], [0, 0, 0]), ([0.5] * 5, [0.48] * 5)]
)
def test_degenerate_pools(power_mw, expected, force_estimates):
    hour = hour_of([power_mw], Market(), force_estimates=force_estimates)
    assert both_payoffs(hour, available(power_mw)) == pytest.approx(np.array([expected] * 2))


def test_the_pool_is_held_to_what_was_submitted():
    evaluation = evaluate(hour_of([[4, 6]]), available([4, 5]), {}, [Dvpp((0, 1), 8, 1, 8)])
    assert [(each.capability_mw, each.passed, each.reward_mw) for each in evaluation.deliveries] == [
        (9, True, 8)
    ]
    realized = evaluation.realized
    assert realized.values_mw == pytest.approx([0, 4, -18, 8])
    assert [*realized.standalone_mw, *realized.without_mw] == pytest.approx([4, -18, -18, 4])


@pytest.mark.parametrize("ders", [2, 21])
@pytest.mark.parametrize("withdrawn", [False, True])
def test_every_value_is_zero_when_nothing_was_taken(ders, withdrawn):
    hour = hour_of([[4] * ders])
    share, submitted = ({}, ()) if withdrawn else ({"ffr": 0, "fcr_d_up": 0}, plan_bids(hour))
    evaluation = evaluate(hour, available([1] * ders), share, submitted)
    assert [(each.capability_mw, each.reward_mw) for each in evaluation.deliveries] == [(None, 0)] * len(
        submitted
    )
    realized = evaluation.realized
    assert not np.any([realized.allocation.payoffs, realized.standalone_mw, realized.without_mw])


def test_the_tables_of_a_large_pool_prove_its_nucleolus():
    hour, actual = random_hour(8, 14, allocation_rule="nucleolus", loss_sharing="by_cause")
    actual.power_mw[:5] = 0
    played = PlayedHour(hour)
    assert check_nucleolus(played.forecast_values_mw(), played.forecast().allocation.payoffs).passed
    realized = played.evaluate(actual, {}).realized
    assert realized.cause_charges_mw.any()
    assert check_nucleolus(
        played.allocated_values_mw(actual, {}),
        realized.allocation.payoffs + realized.cause_charges_mw,
        individually_rational=realized.allocation.rule == "nucleolus",
    ).passed


@pytest.mark.parametrize(
    ("prices", "chosen"),
    [({"ffr": 0, "fcr_d_up": 8}, 1), ({"ffr": 50, "fcr_d_up": 8}, 0), ({"ffr": 8, "fcr_d_up": 8}, 0)],
)
def test_the_mix_worth_most_is_chosen_and_a_tie_goes_to_the_earlier(prices, chosen):
    mixes = [{"ffr": 1}, {"fcr_d_up": 1}, {"ffr": 1, "fcr_d_up": 1}]
    assert choose_mix(hour_of([[4, 6]]), mixes, prices).market.mix == mixes[chosen]


def test_fixed_filters_play_on_simulated_capability():
    hour = hour_of([[10, 19, 8], [11, 17, 8]], time_constants_s=[1.5, 2, 0.1], controller="fixed_filters")
    table = fixed_filters.capability_table(hour.market, hour.units, hour.scenarios)
    bids = {oracle.members_of(mask): (min(table[mask]),) * 2 for mask in range(1, 8)}
    expected = [oracle.best_partitions(bids, oracle.members_of(mask))[0] for mask in range(8)]
    played = PlayedHour(hour)
    assert played.forecast().values_mw == pytest.approx(expected)
    assert [dvpp.reliability for dvpp in played.dvpps] == [1] * len(played.dvpps)
    assert played.evaluate(available([11, 17, 8]), {}).realized.values_mw == pytest.approx(expected)


@pytest.mark.parametrize(
    ("hour", "cause"),
    [
        (hour_of([[1] * 9], controller="fixed_filters"), "at most 8 DERs, not 9"),
        (hour_of([[1] * 21], allocation_rule="nucleolus"), "nucleolus needs an exact game"),
        (hour_of([[1, np.nan]]), "der-1"),
        (hour_of([[-1, 1]]), "der-0"),
        (hour_of([[]]), "at least one DER"),
        (replace(hour_of([[1], [2]]), probabilities=np.array([0.5, 0.6])), "add up to 1"),
    ],
)
def test_an_hour_that_cannot_be_played_is_refused(hour, cause):
    with pytest.raises(EngineError, match=cause):
        plan_bids(hour)


@pytest.mark.parametrize(
    ("actual_mw", "share", "members", "cause"),
    [
        ([1, np.nan], {}, (0, 1), "actual power.*der-1"),
        ([1, 1], {"ffr": -1}, (0, 1), "share of ffr"),
        ([1, 1], {}, (0, 2), "submitted"),
    ],
)
def test_an_evaluation_that_cannot_be_made_is_refused(actual_mw, share, members, cause):
    with pytest.raises(EngineError, match=cause):
        evaluate(hour_of([[1, 1]]), available(actual_mw), share, [Dvpp(members, 2, 1, 2)])


def test_interpreted_kernels_give_the_same_bits_as_compiled_ones(monkeypatch):
    # The interpreter has no vector units or fused multiply-add, so it stands for another processor.
    code = (
        "from app.engine.play import PlayedHour; from tests.support.hours import random_hour\n"
        "hour, actual = random_hour(4, 9); realized = PlayedHour(hour).evaluate(actual, {}).realized\n"
        "print(realized.allocation.payoffs.tolist())"
    )
    hour, actual = random_hour(4, 9)
    compiled = PlayedHour(hour).evaluate(actual, {}).realized.allocation.payoffs.tolist()
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == str(compiled)
