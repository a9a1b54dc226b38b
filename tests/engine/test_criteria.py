from datetime import UTC, datetime, timedelta
from statistics import stdev

import numpy as np
import pytest

from app.engine.allocation import allocate
from app.engine.criteria import GameRecord, HourRecord, measure_criteria
from app.engine.hour import Outcome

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
