from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

from app.engine.allocation import allocate, smallest_excess
from app.engine.coalitions import membership
from app.engine.market import Market
from app.engine.play import PlayedHour, forecast_outcome, plan_bids
from tests.support import oracle
from tests.support.hours import available, hour_of, random_hour


@pytest.mark.parametrize("seed", range(20))
def test_a_coalition_is_one_dvpp_or_its_members_alone(seed):
    hour, actual = random_hour(seed, 4, force_estimates=True)
    bids, played = oracle.all_bids(hour), PlayedHour(hour)
    forecast, realized = played.forecast_values_mw(), played.allocated_values_mw(actual, {})
    for mask in range(1, 16):
        members = oracle.members_of(mask)
        apart = [(member,) for member in members]
        blocks = [members] if bids[members][1] >= sum(bids[each][1] for each in apart) - 1e-9 else apart
        capable = [oracle.capability(hour, block, actual.power_mw, actual.energy_mwh) for block in blocks]
        earned = [oracle.reward(hour.market, bids[b][0], c) for b, c in zip(blocks, capable, strict=True)]
        assert forecast[mask] == pytest.approx(sum(bids[block][1] for block in blocks), abs=1e-8)
        assert realized[mask] == pytest.approx(sum(earned), abs=1e-8)
    assert [dvpp.members for dvpp in played.dvpps] == [block for block in blocks if bids[block][0]]


def test_a_large_pool_bids_apart_where_that_pays():
    power_mw = np.full((25, 21), 2.0)
    power_mw[0, :11] = power_mw[1, 11:] = 0
    assert [(d.members, d.bid_mw) for d in plan_bids(hour_of(power_mw))] == [((der,), 2) for der in range(21)]


def test_intervals_cover_the_exact_value_at_about_their_rate():
    covered = []
    for seed in range(16):
        hour, actual = random_hour(seed, 12, force_estimates=True, allocation_rule="shapley")
        realized = PlayedHour(replace(hour, seed=seed)).evaluate(actual, {}).realized
        estimate = realized.allocation
        errors = np.abs(estimate.payoffs - allocate(realized.values_mw, "shapley").payoffs)
        assert errors.max() <= 0.01 * abs(realized.total_mw)
        assert (estimate.rule, estimate.convex) == ("shapley", None)
        covered += (errors <= estimate.half_interval)[errors > 1e-6].tolist()
    assert len(covered) > 120
    assert 0.9 < np.mean(covered) < 0.99


@pytest.mark.parametrize("seed", range(8))
def test_the_stabilised_value_is_the_nearest_point_of_the_least_core(seed):
    hour, actual = random_hour(seed, 7, force_estimates=True)
    realized = PlayedHour(hour).evaluate(actual, {}).realized
    values, estimate, exact = (
        realized.values_mw,
        realized.allocation,
        allocate(realized.values_mw, "nucleolus"),
    )
    x = cp.Variable(7)
    limits = [
        cp.sum(x) == values[-1],
        membership(np.arange(1, 127), 7) @ x >= values[1:-1] + exact.min_excess - 1e-8,
    ]
    limits += [x >= realized.standalone_mw] * (exact.rule == "nucleolus")
    cp.Problem(cp.Minimize(cp.sum_squares(x - estimate.shapley)), limits).solve(solver=cp.CLARABEL)
    assert estimate.rule == "stabilised_shapley"
    assert estimate.payoffs == pytest.approx(x.value, abs=1e-3)
    assert estimate.min_excess == pytest.approx(smallest_excess(values, estimate.payoffs)[0], abs=1e-4)


def test_a_large_pool_adds_up_pays_twins_alike_and_idle_ders_nothing():
    random = np.random.default_rng(3)
    power_mw = np.repeat(random.uniform(1, 9, 20) * random.uniform(0.7, 1, (13, 20)), 3, axis=1)
    power_mw[:, :3] = 0
    taus = np.repeat(random.choice([0.1, 2, 8], 20), 3)
    played = PlayedHour(hour_of(power_mw[1:], Market(), time_constants_s=taus))
    for outcome in (played.forecast(), played.evaluate(available(power_mw[0]), {}).realized):
        payoffs = outcome.allocation.payoffs
        assert payoffs.sum() == pytest.approx(outcome.total_mw, abs=1e-9)
        assert (payoffs == np.repeat(payoffs[::3], 3)).all()
        assert not payoffs[:3].any()
        assert (payoffs >= outcome.standalone_mw).all()
        assert "estimate" in outcome.allocation.reason


def test_the_seed_decides_the_sample():
    hour, _ = random_hour(2, 21, allocation_rule="shapley")
    first, again, other = (
        forecast_outcome(replace(hour, seed=seed)).allocation.payoffs for seed in (1, 1, 2)
    )
    assert (first == again).all()
    assert (first != other).any()
