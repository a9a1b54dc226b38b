from dataclasses import replace
from datetime import date
from statistics import NormalDist

import numpy as np
import pytest

from app.engine.errors import EngineError
from app.engine.scenarios.accuracy import accuracy
from app.engine.scenarios.inputs import HISTORY_DAYS, DerOutlook, History, HourForecast
from app.engine.scenarios.past import epoch_hour
from app.fingrid.calendar import day_hours, day_start, gate
from tests.support.scenarios import DAY, EQUAL, build, der, history, noise, rank_correlation


@pytest.mark.parametrize(
    ("members", "count", "chosen"),
    [(5, 5, [0, 1, 2, 3, 4]), (10, 5, [0, 2, 4, 6, 8]), (3, 6, [0, 0, 1, 1, 2, 2]), (1, 2, [0, 0])],
)
def test_ensembles_join_by_evenly_spaced_member_numbers(members, count, chosen):
    rising = der("wind", HourForecast(0, members_mw=list(range(members))))
    falling = der("pv", HourForecast(0, members_mw=[10 - member for member in range(members)]))
    scenarios = build(rising, falling, probabilities=np.full(count, 1 / count))
    assert scenarios.power_mw[7].tolist() == [[member, 10 - member] for member in chosen]
    assert scenarios.methods == ["ensemble", "ensemble"]


def test_quantiles_are_read_at_mid_levels_with_tails_to_zero_and_the_rating():
    forecast = HourForecast(5, quantiles_mw={0.8: 6, 0.2: 4})
    scenarios = build(der("hydro", forecast), probabilities=np.full(5, 0.2))
    assert np.sort(scenarios.power_mw[0, :, 0]) == pytest.approx([2, 4 + 1 / 3, 5, 6 - 1 / 3, 8])


def test_each_scenario_takes_a_slice_as_wide_as_its_own_probability():
    probabilities = np.array([0.5, 0.1, 0.15, 0.25])
    uniform = HourForecast(5, quantiles_mw={0.5: 5})
    for power_mw in build(der("load", uniform), probabilities=probabilities).power_mw[:, :, 0]:
        below = np.array([probabilities[power_mw < value].sum() for value in power_mw])
        assert power_mw == pytest.approx(10 * (below + probabilities / 2))


@pytest.mark.parametrize(("kind", "rmse_mw"), [("wind", 0.65), ("pv", 0.45)])
@pytest.mark.parametrize("probabilities", [EQUAL, np.array([0.1, 0.2, 0.3, 0.4]), np.ones(1)])
def test_under_the_papers_errors_a_bid_at_a_scenario_holds_as_often_as_it_claims(
    kind, rmse_mw, probabilities
):
    scenarios = build(der(kind), probabilities=probabilities, prior_errors="paper")
    power_mw = scenarios.power_mw[3, :, 0]
    claimed = [min(probabilities[power_mw >= bid_mw].sum(), 0.99) for bid_mw in power_mw]
    assert [1 - NormalDist(5, rmse_mw).cdf(bid_mw) for bid_mw in power_mw] == pytest.approx(claimed, abs=1e-4)
    assert scenarios.methods == ["error_model"]


@pytest.mark.parametrize("past", [History(), history(30, noise(30))])
def test_pv_has_no_error_at_night_and_nothing_leaves_the_rating(past):
    assert not build(der("pv", HourForecast(0), past)).power_mw.any()
    edges = build(der("wind", HourForecast(0), past), der("wind", HourForecast(10), past)).power_mw
    assert (edges.min(), edges.max()) == (0, 10)


@pytest.mark.parametrize("past", [History(), history(30), history(30, abs(noise(30))), history(30, np.nan)])
def test_other_kinds_are_certain_with_a_clean_or_empty_record(past):
    scenarios = build(der("hydro", history=past))
    assert (scenarios.power_mw == 5).all()
    assert scenarios.methods == ["certain"]


def test_stored_energy_missing_hours_and_mixed_forms():
    forecasts = [HourForecast(4, energy_mwh=1.5), HourForecast(3), HourForecast(2, members_mw=[2])] + [
        None
    ] * 21
    battery = replace(der("battery", energy_mwh=5), forecasts=forecasts)
    scenarios = build(battery, replace(der("wind"), forecasts=[None] * 24))
    assert scenarios.power_mw[:4, 0].tolist() == [[4, 0], [3, 0], [2, 0], [0, 0]]
    assert scenarios.energy_mwh[:4, 9].tolist() == [[1.5, np.inf], [5, np.inf], [5, np.inf], [0, np.inf]]
    assert scenarios.has_forecast.sum(axis=0).tolist() == [3, 0]
    assert scenarios.methods == ["certain+ensemble", "none"]


def test_without_history_a_kind_moves_together_and_kinds_are_independent():
    assert rank_correlation(build(der("wind"), der("wind", HourForecast(4)))) == pytest.approx(1)
    assert abs(rank_correlation(build(der("wind"), der("pv")))) < 0.2


def test_a_newcomer_follows_the_history_or_the_ensemble_of_its_kind():
    ensemble = HourForecast(5, members_mw=np.random.default_rng(0).uniform(0, 10, 25).tolist())
    assert rank_correlation(build(der(forecast=ensemble), der())) == pytest.approx(1)
    assert rank_correlation(build(der(history=history(30, noise(30))), der())) == pytest.approx(1)


@pytest.mark.parametrize("days", [15, 40])
@pytest.mark.parametrize("sign", [1, -1])
def test_history_joins_ders_as_their_errors_went_together(days, sign):
    wind = der("wind", history=history(days, 0.3 * noise(days)))
    pv = der("pv", history=history(days, 0.3 * sign * noise(days)))
    assert sign * rank_correlation(build(wind, pv)) > 0.95


def test_quantiles_take_their_order_from_history_too():
    wind = der("wind", history=history(30, 0.3 * noise(30)))
    load = der("load", HourForecast(5, quantiles_mw={0.5: 5}), history(30, -0.3 * noise(30)))
    assert rank_correlation(build(wind, load)) < -0.95


def test_other_ders_change_the_order_of_a_ders_scenarios_but_not_their_values():
    wind = der("wind", history=history(30, noise(30)))
    alone, together = build(wind), build(wind, der("pv", history=history(30, noise(30, seed=1))))
    assert np.array_equal(np.sort(alone.power_mw[:, :, 0]), np.sort(together.power_mw[:, :, 0]))
    assert abs(rank_correlation(together)) < 0.15  # as independent as in the past


@pytest.mark.parametrize(("days", "method"), [(1, "error_blend"), (13, "error_blend"), (14, "error_history")])
def test_own_errors_take_over_after_fourteen_days(days, method):
    assert build(der(history=history(days, noise(days)))).methods == [method]


@pytest.mark.parametrize("error_mw", [0, -1.25])
def test_a_steady_bias_is_taken_out_exactly(error_mw):
    assert (build(der(history=history(20, error_mw))).power_mw == 5 + error_mw).all()


def test_errors_depend_on_the_forecast_level():
    forecast_mw = np.repeat(np.tile([2.0, 7.0], 40), 12)
    past = history(40, np.where(forecast_mw > 5, 0.2, 0.6) * noise(40), forecast_mw)
    low, high = (build(der(forecast=HourForecast(mw), history=past)).power_mw[12].std() for mw in (2, 7))
    assert low == pytest.approx(0.6, rel=0.25)
    assert high < 0.6 * low


def test_a_level_never_seen_before_is_not_extrapolated_to():
    forecast_mw = 1 + 0.05 * noise(30, seed=1)
    past = history(30, 3 * (forecast_mw - 1) + 0.05 * noise(30), forecast_mw)
    assert build(der(forecast=HourForecast(5), history=past)).power_mw.max() < 7


def test_rare_outages_reach_the_lowest_scenario_only():
    error_mw = 0.1 * noise(40)
    error_mw[::40] = -4
    lowest, second = np.sort(build(der(history=history(40, error_mw))).power_mw[12, :, 0])[:2]
    assert lowest < 1.5
    assert second > 4.5


def test_a_bad_week_widens_the_scenarios_while_it_is_recent():
    error_mw = 0.2 * noise(42)
    error_mw[:168] *= 4
    long_ago, lately = (build(der(history=history(42, e))).power_mw.std() for e in (error_mw, error_mw[::-1]))
    assert lately > 1.5 * long_ago


@pytest.mark.parametrize(
    "day", [DAY, date(2025, 3, 30), date(2025, 3, 31), date(2025, 10, 26), date(2025, 10, 27)]
)
def test_only_hours_that_ended_before_the_gate_are_used(day):
    past = history(HISTORY_DAYS + 8, noise(HISTORY_DAYS + 8), day=day)
    past = replace(past, epoch_hours=past.epoch_hours + 72)  # on into the day itself, and beyond
    count = len(day_hours(day))

    def with_outage(hours):
        changed = replace(past, actual_mw=np.where(hours, 0, past.actual_mw))
        return build(der(history=changed, hours=count), day=day).power_mw

    known = with_outage(False)
    last_known_hour = epoch_hour(gate(day)) - 2
    too_old = past.epoch_hours < epoch_hour(day_start(day)) - 24 * HISTORY_DAYS
    assert known.shape == (count, 25, 1)
    assert np.array_equal(with_outage((past.epoch_hours > last_known_hour) | too_old), known)
    assert not np.array_equal(with_outage(past.epoch_hours == last_known_hour), known)


def test_a_gap_is_the_same_as_nan_or_left_out_and_in_any_order():
    past = history(40, 0.5 * noise(40))
    kept = np.random.default_rng(1).random(960) < 0.6
    kept[-240:] = False  # the meter has been silent for ten days
    holed = replace(past, actual_mw=np.where(kept, past.actual_mw, np.nan))
    sparse = History(*(values[kept][::-1] for values in (past.epoch_hours, past.forecast_mw, past.actual_mw)))
    scenarios = build(der(history=holed))
    assert np.array_equal(scenarios.power_mw, build(der(history=sparse)).power_mw)
    assert scenarios.methods == ["error_history"]
    assert scenarios.power_mw.std() == pytest.approx(0.5, rel=0.25)


@pytest.mark.parametrize("seed", range(25))
def test_any_history_gives_the_same_valid_scenarios_twice(seed):
    random = np.random.default_rng(seed)
    ders = []
    for kind in random.choice(["pv", "wind"], 4):
        days = int(random.integers(1, 70))
        forecast_mw, actual_mw = (
            random.choice([0, 1e-9, 3, 10, np.nan], 24 * days, p=random.dirichlet([0.3] * 5))
            for _ in range(2)
        )
        past = History(history(days).epoch_hours, forecast_mw, actual_mw)
        forecasts = [HourForecast(mw) if mw >= 0 else None for mw in random.uniform(-2, 10, 24).round()]
        ders.append(DerOutlook(str(kind), 10, None, forecasts, past))
    probabilities = random.dirichlet(np.ones(random.choice([1, 7, 200])))
    power_mw = build(*ders, probabilities=probabilities).power_mw
    assert ((power_mw >= 0) & (power_mw <= 10)).all()
    assert np.array_equal(power_mw, build(*ders, probabilities=probabilities).power_mw)


def test_input_that_does_not_fit_is_refused():
    with pytest.raises(EngineError, match="23 hours"):
        build(der(), day=date(2025, 3, 30))
    with pytest.raises(EngineError, match="add up to 1"):
        build(der(), probabilities=[0.5, 0.4])


def test_accuracy_leaves_out_gaps_and_nights():
    forecast_mw = np.array([5, 5, 5, 5, 0, np.nan, 5])
    actual_mw = np.array([1, 4, 5, 7, 0, 3, np.nan])
    found = accuracy(forecast_mw, forecast_mw[:, None] + [-1, 1], actual_mw)
    assert (found.hours, found.bias_mw, found.mean_absolute_error_mw) == (4, -0.75, 1.75)
    assert found.root_mean_square_error_mw == pytest.approx(np.sqrt(21 / 4))
    assert (found.coverage, found.below_scenarios) == (0.5, 0.25)
    assert accuracy(np.zeros(3), np.zeros((3, 2)), np.zeros(3)) is None
