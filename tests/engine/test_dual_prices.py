from dataclasses import replace

import numpy as np
import pytest

from app.engine.allocation import allocate, smallest_excess
from app.engine.capability import limit_terms_mw
from app.engine.estimates.dual_prices import at_dual_prices_mw
from app.engine.estimates.restricted import RestrictedGame
from app.engine.market import Market
from app.engine.play import PlayedHour, forecast_outcome
from tests.support.hours import CONTINUOUS, hour_of, random_hour


def under_shortfall(hour, **market):
    return replace(hour, market=replace(hour.market, penalty_basis="shortfall", **market))


def priced_mw(hour):
    terms_mw = limit_terms_mw(hour.market, hour.units, hour.scenarios)
    return at_dual_prices_mw(RestrictedGame(hour.market, hour.probabilities, terms_mw))


@pytest.mark.parametrize("seed", range(24))
def test_no_coalition_lacks_more_than_lots_and_minimums_cost_the_pool(seed):
    hour = under_shortfall(random_hour(seed, 7)[0])
    continuous = under_shortfall(hour, lot_mw=0, min_bid_mw=CONTINUOUS.min_bid_mw)
    values, unrounded = (PlayedHour(each).forecast_values_mw() for each in (hour, continuous))
    assert smallest_excess(unrounded, priced_mw(continuous))[0] >= -1e-8
    assert smallest_excess(values, priced_mw(hour))[0] >= values[-1] - unrounded[-1] - 1e-8
    assert priced_mw(hour).sum() == pytest.approx(values[-1])


def test_equally_bad_scenarios_weigh_the_same():
    """Either DER is out in half of the scenarios. The worst quarter could be taken from either half."""
    assert priced_mw(under_shortfall(hour_of([[4, 0], [4, 0], [0, 4], [0, 4]]))) == pytest.approx([2, 2])


@pytest.mark.parametrize("seed", range(8))
def test_a_small_pools_forecast_still_reaches_the_least_core(seed):
    forecast = forecast_outcome(under_shortfall(random_hour(seed, 8, force_estimates=True)[0]))
    reached_mw = smallest_excess(forecast.values_mw, forecast.allocation.payoffs)[0]
    assert reached_mw >= allocate(forecast.values_mw, "nucleolus").min_excess - 5e-5 * forecast.total_mw


def test_a_large_pools_forecast_pays_each_der_its_mean_in_the_worst_scenarios():
    random = np.random.default_rng(5)
    power_mw = np.repeat(random.uniform(1, 9, 60) * random.uniform(0.5, 1, (12, 60)), 2, axis=1)
    power_mw[:, :2] = 0
    forecast = forecast_outcome(hour_of(power_mw, Market(penalty_basis="shortfall")))
    payoffs = forecast.allocation.payoffs
    worst_quarter = np.argsort(power_mw.sum(axis=1))[:3]
    assert payoffs == pytest.approx(power_mw[worst_quarter].mean(axis=0), abs=0.01)
    assert payoffs.sum() == pytest.approx(forecast.total_mw, abs=1e-9)
    assert (payoffs[::2] == payoffs[1::2]).all()
    assert not payoffs[:2].any()
    assert (payoffs >= forecast.standalone_mw).all()
    assert "worst scenarios" in forecast.allocation.reason
