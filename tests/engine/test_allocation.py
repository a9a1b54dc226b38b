from itertools import combinations

import numpy as np
import pytest

from app.engine.allocation import allocate
from app.engine.coalitions import subset_sums
from app.engine.errors import EngineError
from app.engine.shapley import is_convex
from tests.support import oracle
from tests.support.hours import random_game

RULES = ["auto", "shapley", "nucleolus", "prenucleolus"]


@pytest.mark.parametrize("seed", range(24))
def test_rules_equal_the_oracle(seed):
    values = random_game(seed, 3 + seed % 4)
    assert allocate(values, "shapley").payoffs == pytest.approx(oracle.shapley(values), abs=1e-9)
    assert allocate(values, "nucleolus").payoffs == pytest.approx(oracle.nucleolus(values), abs=1e-6)
    assert allocate(values, "prenucleolus").payoffs == pytest.approx(
        oracle.nucleolus(values, False), abs=1e-6
    )


@pytest.mark.parametrize(
    ("estate", "expected"), [(100, [100 / 3] * 3), (200, [50, 75, 75]), (300, [50, 100, 150])]
)
def test_the_nucleolus_of_a_bankruptcy_is_the_talmud_rule(estate, expected):
    values = np.maximum(estate - subset_sums(np.array([100.0, 200, 300]))[::-1], 0)
    assert allocate(values, "nucleolus").payoffs == pytest.approx(expected)


def test_the_nucleolus_of_a_bankruptcy_of_twenty():
    claims = np.arange(1.0, 21) * 10
    awards = np.minimum(claims / 2, 62)  # the Talmud rule, for an estate under half of the claims
    values = np.maximum(awards.sum() - subset_sums(claims)[::-1], 0)
    assert allocate(values, "nucleolus").payoffs == pytest.approx(awards, abs=1e-7)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(6))
def test_efficiency_symmetry_null_players_and_scaling(rule, seed):
    base = random_game(seed, 6)
    masks = np.arange(64)
    swapped = masks & ~3 | (masks & 1) << 1 | masks >> 1 & 1
    values = np.tile(base + base[swapped], 2)  # players 0 and 1 are alike, and player 6 adds nothing
    payoffs = allocate(values, rule).payoffs
    assert payoffs.sum() == pytest.approx(values[-1], abs=1e-9)
    assert (payoffs[0], payoffs[6]) == pytest.approx((payoffs[1], 0), abs=1e-9)
    for factor in (1e-6, 1e9):
        assert allocate(values * factor, rule).payoffs / factor == pytest.approx(payoffs, abs=1e-8)
    shift = np.array([5.0, -3, 1e4, 0, 2, 7, 1])
    assert allocate(values + subset_sums(shift), rule).payoffs == pytest.approx(payoffs + shift, abs=1e-7)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0, -7], [-7]),
        ([0, 1, 2, 9], [4, 5]),
        ([0] * 32, [0] * 5),
        (subset_sums(np.array([0.1, 0.2, 0.7, 1e-6])), [0.1, 0.2, 0.7, 1e-6]),
        (np.bitwise_count(np.arange(2**11)) > 5, [1 / 11] * 11),
    ],
)
def test_degenerate_games(rule, values, expected):
    assert allocate(values, rule).payoffs == pytest.approx(expected, abs=1e-12)


def test_convexity_equals_its_definition():
    answers = []
    for seed in range(150):
        random = np.random.default_rng(seed)
        players = 2 + seed % 4
        values = subset_sums(random.uniform(1, 2, players)) ** 2
        values[random.integers(1, len(values))] += random.normal() * 6
        worst = max(
            values[s | i] + values[s | j] - values[s | i | j] - values[s]
            for i, j in combinations(2 ** np.arange(players), 2)
            for s in range(len(values))
            if not s & (i | j)
        )
        answers.append(is_convex(values, 0.5))
        assert answers[-1] == (worst <= 0.5)
    assert 30 < sum(answers) < 120


def test_auto_forgives_lots_in_convexity_but_not_in_the_core():
    rounded = [0, 263, 370, 632, 107, 401, 618, 939]
    assert allocate(rounded).rule == "nucleolus"
    assert allocate(rounded, convexity_slack=1).rule == "shapley"
    unstable = allocate([0, 0, 0, 1, 0, 1, 0, 1], convexity_slack=1)
    assert (unstable.convex, unstable.rule, unstable.in_core) == (True, "nucleolus", True)
    assert "better off alone" in unstable.reason


def test_the_least_satisfied_coalition_is_named():
    allocation = allocate([0, 0, 0, 6, 0, 0, 0, 3], "shapley")
    assert allocation.min_excess == pytest.approx(-2)
    assert (allocation.min_excess_members, allocation.in_core) == ((0, 1), False)


@pytest.mark.parametrize(
    "values", [[], [0], [0, 1, 2], [1, 2], [0, np.nan], [0, 1, 2, np.inf], np.zeros(2**21)]
)
def test_what_is_no_game_is_refused(values):
    with pytest.raises(EngineError):
        allocate(values)
