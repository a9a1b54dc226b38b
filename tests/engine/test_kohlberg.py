import numpy as np
import pytest

from app.engine.allocation import allocate, smallest_excess
from app.engine.coalitions import subset_sums
from app.engine.kohlberg import check_nucleolus
from tests.support.hours import random_game


@pytest.mark.parametrize("rule", ["nucleolus", "prenucleolus"])
@pytest.mark.parametrize("seed", range(14))
def test_it_accepts_the_solution_and_nothing_a_cent_away(rule, seed):
    values = random_game(seed, 3 + seed % 7) * 10
    payoffs = allocate(values, rule).payoffs
    assert check_nucleolus(values, payoffs, individually_rational=rule == "nucleolus").passed
    payoffs[np.random.default_rng(seed).choice(len(payoffs), 2, replace=False)] += [0.01, -0.01]
    assert not check_nucleolus(values, payoffs, individually_rational=rule == "nucleolus").passed


def test_it_rejects_a_point_of_the_least_core_that_is_not_the_nucleolus():
    values = np.array([0, 0, 0, 8, 0, 0, 0, 10.0])
    nucleolus, other = np.array([4.5, 4.5, 1]), np.array([6, 3, 1.0])
    assert smallest_excess(values, other)[0] == smallest_excess(values, nucleolus)[0]
    assert check_nucleolus(values, nucleolus).passed
    assert "excess of 3 are not balanced" in check_nucleolus(values, other).reason


def test_it_tells_the_nucleolus_from_the_prenucleolus():
    values = [0, 2, 6, 15, 5, 1, 18, 14]
    assert check_nucleolus(values, [2, 7, 5]).passed
    assert not check_nucleolus(values, [2, 7, 5], individually_rational=False).passed
    assert check_nucleolus(values, [-1, 13, 2], individually_rational=False).passed
    assert check_nucleolus(values, [-1, 13, 2]).reason == "Player 1 gets less than it would alone."


@pytest.mark.parametrize(
    ("values", "payoffs", "passed"),
    [
        ([0, 5], [5], True),
        ([0] * 8, [0, 0, 0], True),
        ([0, 0, 0, 2], [1.5, 1.5], False),
        ([0, 0, 0, 2], [2], False),
        ([0, 0, 0, 2], [1, np.nan], False),
    ],
)
def test_degenerate_claims(values, payoffs, passed):
    assert check_nucleolus(values, payoffs).passed == passed


def test_twenty_players_with_many_coalitions_at_one_level():
    values = (subset_sums(np.ones(20)) > 10) * 20.0
    assert check_nucleolus(values, np.ones(20)).passed
    assert not check_nucleolus(values, np.array([1.01, 0.99] + [1] * 18)).passed
