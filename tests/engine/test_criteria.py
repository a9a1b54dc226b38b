from datetime import UTC, datetime, timedelta
from itertools import combinations
from statistics import stdev

import numpy as np
import pytest

from app.engine.allocation import allocate
from app.engine.criteria import GameRecord, HourRecord, measure_criteria
from app.engine.hour import Allocation, Outcome

START = datetime(2025, 4, 5, 12, tzinfo=UTC)


def game(payoffs, alone=(0, 0), rule="shapley", excess_eur=0.0, distance_eur=0.0, total=None):
    total = sum(payoffs) if total is None else total
    return GameRecord(rule, excess_eur >= 0, excess_eur, total, payoffs, alone, distance_eur)


def hour(day, realized, forecast=None, ders="ab", price=10.0):
    start = START + timedelta(days=day)
    return HourRecord(start.date(), start, list(ders), price, forecast or game([100, 100]), realized)


def test_a_record_of_the_glove_game():
    # One left glove and two right ones: the Shapley value is (2/3, 1/6, 1/6), the nucleolus (1, 0, 0).
    values = np.array([0, 0, 0, 1, 0, 1, 0, 1.0])
    record = GameRecord.of(Outcome(1.0, allocate(values), np.zeros(3), values[[6, 5, 3]], values), 30)
    assert (record.rule, record.in_core, record.payoff_cents) == ("nucleolus", True, [3000, 0, 0])
    assert record.shapley_distance_eur == pytest.approx(10)


def test_stability_and_fairness_count_only_priced_hours():
    found = measure_criteria(
        [
            hour(0, game([300, 100], (200, 50))),
            hour(1, game([100, 100], (100, 100), "nucleolus", distance_eur=0.5)),
            hour(2, game([-300, -100], (-600, 400), "prenucleolus", excess_eur=-5, distance_eur=1.5)),
            hour(3, game([0, 0]), price=0),
        ]
    )
    stability, fairness = found.realized_stability, found.realized_fairness
    assert (found.hours, found.priced_hours) == (4, 3)
    assert (stability.hours_in_core, found.forecast_stability.hours_in_core) == (2, 3)
    assert (stability.worst_excess_eur, stability.worst_excess_start) == (-5, START + timedelta(days=2))
    assert stability.hours_below_standalone == {"a": 0, "b": 1}
    assert stability.ders_below_standalone == ["b"]
    assert fairness.hours_by_rule == {
        "shapley": 1,
        "nucleolus": 1,
        "prenucleolus": 1,
        "stabilised_shapley": 0,
    }
    assert (fairness.nucleolus_in_core_hours, fairness.nucleolus_outside_core_hours) == (1, 1)
    assert (fairness.shapley_distance_eur, fairness.shapley_distance_share) == (2, 0.2)


def test_the_cent_that_rounding_takes_is_no_instability():
    found = measure_criteria([hour(day, game([99, 101], (100, 100))) for day in range(3)]).realized_stability
    assert (found.hours_below_standalone, found.ders_below_standalone) == ({"a": 0, "b": 0}, [])


def test_efficiency_sees_errors_that_cancel():
    found = measure_criteria([hour(0, game([5, 5], total=11)), hour(1, game([5, 5], total=9))]).efficiency
    assert (found.money_in_cents, found.money_out_cents, found.unbalanced_hours) == (20, 20, 2)


def test_consistency_follows_each_der_through_changes_of_the_pool():
    paid = [150, 50, 400, 100, 0, 200]
    hours = [hour(day, game([cents, 100])) for day, cents in enumerate(paid)]
    found = measure_criteria([*hours, hour(6, game([70, 10]), ders="cb")]).consistency
    assert (found["a"].hours, found["a"].forecast_cents, found["a"].realized_cents) == (6, 600, 900)
    assert found["a"].bias_eur_per_hour == 0.5
    assert found["a"].bias_half_interval_eur_per_hour == pytest.approx(2 * stdev(paid) / 6**0.5 / 100)
    assert (found["b"].hours, found["b"].realized_cents) == (7, 610)
    assert (found["c"].bias_eur_per_hour, found["c"].bias_half_interval_eur_per_hour) == (-0.3, None)


def test_an_empty_period():
    found = measure_criteria([])
    assert found.realized_stability.worst_excess_eur is None
    assert found.realized_fairness.shapley_distance_share is None
    assert found.consistency == {}


def random_game(random, ders, day, *, with_table=True):
    """Its record, and each coalition's excess in euros by the names of its members."""
    values = np.append(0, random.uniform(0, 1, 2 ** len(ders) - 1))
    payoffs = random.dirichlet(np.ones(len(ders))) * values[-1]
    bits = 1 << np.arange(len(ders))
    allocation = Allocation("shapley", "", payoffs, payoffs, 0.0, (), True, None)
    table = values if with_table else None
    record = GameRecord.of(Outcome(values[-1], allocation, values[bits], values[-1 - bits], table), 10)

    def excess_eur(group):
        inside = [der in group for der in ders]
        return 10 * (payoffs[inside].sum() - values[bits[inside].sum()])

    return hour(day, record, record, ders), excess_eur


@pytest.mark.parametrize("with_table", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_period_stability_equals_a_sum_over_every_group_while_players_come_and_go(seed, with_table):
    random = np.random.default_rng(seed)
    players = ["cb", "abc", "dca", "b", "ebad"]
    games = [random_game(random, ders, day, with_table=with_table) for day, ders in enumerate(players)]
    sizes = (1, 2, 3, 4) if with_table else (1, 4)
    groups = [group for size in sizes for group in combinations("abcde", size)]
    cents = {group: round(100 * sum(excess_eur(group) for _, excess_eur in games)) for group in groups}
    found = measure_criteria(record for record, _ in games).realized_stability.period
    assert (found.coalitions_checked, found.all_checked) == (len(groups), with_table)
    assert found.coalitions_better_alone == sum(amount < 0 for amount in cents.values())
    assert (
        round(100 * found.worst_excess_eur)
        == cents[tuple(sorted(found.worst_members))]
        == min(cents.values())
    )


def test_hours_outside_the_core_can_add_up_to_a_stable_period():
    def lopsided(day, payoffs):
        allocation = Allocation("shapley", "", np.array(payoffs), np.array(payoffs), -1.0, (), False, None)
        record = GameRecord.of(Outcome(3, allocation, np.ones(2), np.ones(2), np.array([0, 1, 1, 3.0])), 10)
        return hour(day, record, record)

    found = measure_criteria([lopsided(0, [3.0, 0.0]), lopsided(1, [0.0, 3.0])]).realized_stability
    assert (found.hours_in_core, found.period.coalitions_better_alone) == (0, 0)
    assert found.period.worst_excess_eur == 10


def test_an_hour_that_is_sold_on_both_sides_is_one_hour():
    found = measure_criteria([hour(0, game([1, 2])), hour(0, game([4, 8]), ders="bc")])
    assert (found.hours, found.consistency["b"].hours, found.consistency["b"].realized_cents) == (1, 1, 6)
