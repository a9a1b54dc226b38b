"""Many DERs: the sum agrees with the pool's record, and each coalition stays sound."""

from dataclasses import replace
from itertools import combinations
from statistics import NormalDist

import numpy as np
import pytest

from app.engine.scenarios.inputs import HourForecast
from tests.support.scenarios import build, der, history, noise

SPREAD_MW = 0.6
BID_LEVELS = [0.01, 0.04, 0.08, 0.12, 0.16, 0.2, 0.24]


def farms(count, correlation, days=58):
    shared = np.sqrt(correlation) * noise(days, seed=99)
    errors = [shared + np.sqrt(1 - correlation) * noise(days, seed) for seed in range(count)]
    return [der(history=history(days, SPREAD_MW * error)) for error in errors]


def true_levels(power_mw, correlation):
    """The chance that the sum is lower than each of its seven lowest scenarios, as a mean over the hours."""
    count = power_mw.shape[2]
    truth = NormalDist(5 * count, SPREAD_MW * np.sqrt(count + count * (count - 1) * correlation))
    return np.vectorize(truth.cdf)(np.sort(power_mw.sum(axis=2))[:, :7]).mean(axis=0)


def assert_as_claimed(levels):
    """The record is a sample, and its tail is widened on purpose, so there is more room on the safe side."""
    assert (levels - BID_LEVELS).max() < 0.025
    assert (levels - BID_LEVELS).min() > -0.045


@pytest.mark.parametrize("count", [3, 7, 30])
@pytest.mark.parametrize("correlation", [0, 0.3, 0.8])
def test_a_bid_at_a_scenario_of_the_pool_holds_as_often_as_it_claims(count, correlation):
    power_mw = build(*farms(count, correlation)).power_mw
    assert_as_claimed(true_levels(power_mw, correlation))


def test_so_does_a_bid_of_a_coalition():
    power_mw = build(*farms(6, 0.3)).power_mw
    for size in range(1, 6):
        levels = [true_levels(power_mw[..., members], 0.3) for members in combinations(range(6), size)]
        assert_as_claimed(np.mean(levels, axis=0))


def test_ensembles_that_seem_independent_are_joined_as_their_errors_were():
    random = np.random.default_rng(0)
    ders = [
        replace(farm, forecasts=[HourForecast(5, members_mw=random.normal(5, 0.1, 25).tolist())] * 24)
        for farm in farms(7, 0.8)
    ]
    assert_as_claimed(true_levels(build(*ders).power_mw, 0.8))


def test_twins_stay_twins_and_the_order_of_registration_does_not_count():
    ders = farms(4, 0.3)
    ders += [ders[0], der(), der("load", history=history(9, np.minimum(noise(9), 0)))]
    power_mw = build(*ders).power_mw
    assert np.array_equal(power_mw[..., 0], power_mw[..., 4])
    assert np.array_equal(build(*ders[::-1]).power_mw[..., ::-1], power_mw)


@pytest.mark.parametrize(
    "past",
    [history(58, -5.0), history(58, -SPREAD_MW * noise(58, seed=99)), history(3, 3 * noise(3))],
    ids=["never delivers", "claims to hedge the others", "is new and wild"],
)
def test_one_ders_record_leaves_the_others_values_and_reliability_alone(past):
    honest = farms(5, 0.3)
    with_it = build(*honest, der(forecast=HourForecast(6), history=past)).power_mw[..., :5]
    assert np.array_equal(np.sort(with_it, axis=1), np.sort(build(*honest).power_mw, axis=1))
    assert (true_levels(with_it, 0.3) < np.add(BID_LEVELS, 0.04)).all()


def test_a_der_that_is_certain_changes_nothing_for_the_others():
    ders = farms(3, 0.3)
    assert np.array_equal(
        build(*ders, der("hydro", history=history(58))).power_mw[..., :3], build(*ders).power_mw
    )


def test_unequal_probabilities_keep_each_ders_slices():
    probabilities = np.random.default_rng(0).dirichlet(np.full(40, 3))
    power_mw = build(*farms(5, 0.3), probabilities=probabilities).power_mw[12]
    for own_mw in (*power_mw.T, power_mw.mean(axis=1)):
        assert probabilities[own_mw < 5].sum() == pytest.approx(0.5, abs=0.12)
    truth = NormalDist(25, SPREAD_MW * np.sqrt(5 + 20 * 0.3))
    assert probabilities[power_mw.sum(axis=1) < truth.inv_cdf(0.2)].sum() == pytest.approx(0.2, abs=0.06)


def test_a_der_weighs_in_the_sum_by_its_firm_share():
    flaky = replace(der("battery", history=history(58, np.where(noise(58, 7) < -1, -5, 0))), firm_share=0.02)
    power_mw = build(*farms(5, 0.3), flaky).power_mw
    assert_as_claimed(true_levels(power_mw[..., :5], 0.3))
