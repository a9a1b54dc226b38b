"""Each DER's own scenarios, held to its own record."""

from dataclasses import replace

import numpy as np
import pytest

from app.engine.scenarios.inputs import History, HourForecast
from tests.support.scenarios import build, der, history, noise

CERTAIN_TO_FAIL = 7  # of 25 scenarios at 0: no bid under the default sanction counts on the DER


def ranked_mw(outlook, **options):
    return np.sort(build(outlook, **options).power_mw[12, :, 0])


def failing_lately(days, *, clean_days=40):
    return history(clean_days + days, np.repeat([0, -5], [24 * clean_days, 24 * days]))


def with_range(past, half_width_mw):
    return replace(
        past, lowest_mw=past.forecast_mw - half_width_mw, highest_mw=past.forecast_mw + half_width_mw
    )


def ensemble(half_width_mw):
    return HourForecast(5, members_mw=(5 + half_width_mw * np.sin(np.arange(25.0))).tolist())


def quantiles(half_width_mw):
    return HourForecast(5, quantiles_mw={0.1: 5 - half_width_mw, 0.5: 5, 0.9: 5 + half_width_mw})


@pytest.mark.parametrize(("kind", "least", "most"), [("wind", 0.12, 0.17), ("pv", 0.08, 0.12)])
def test_a_new_der_starts_from_errors_as_large_as_at_real_plants(kind, least, most):
    forecast_mw = 10 * np.linspace(0.15, 0.95, 24) ** 2
    outlook = replace(der(kind), forecasts=[HourForecast(mw) for mw in forecast_mw])
    error_mw = build(outlook, probabilities=np.full(200, 0.005)).power_mw[..., 0] - forecast_mw[:, None]
    assert least < np.sqrt(np.mean(error_mw**2)) / 10 < most + 0.01
    assert abs(error_mw.mean()) < 0.15


def test_own_errors_count_from_the_first_day_and_never_jump():
    error_mw = np.resize(0.3 * noise(1), 24 * 20)
    spreads = [ranked_mw(der(history=history(days, error_mw[: 24 * days]))).std() for days in range(20)]
    steps = np.diff(spreads)
    assert (steps[:14] < 0).all()
    assert abs(steps).max() < spreads[0] / 5
    assert spreads[-1] == pytest.approx(0.3, rel=0.3)


@pytest.mark.parametrize("form", [ensemble, quantiles])
@pytest.mark.parametrize(("posted_mw", "true_mw"), [(0.2, 1.0), (3.0, 0.3)])
def test_a_posted_spread_is_brought_to_the_size_of_the_errors(form, posted_mw, true_mw):
    past = with_range(history(50, true_mw * noise(50)), posted_mw)
    scenarios = build(der(forecast=form(posted_mw), history=past))
    assert np.sort(scenarios.power_mw[12, :, 0])[[2, 12]] == pytest.approx(
        [5 - 1.4 * true_mw, 5], abs=true_mw / 3
    )
    assert scenarios.methods == [f"{form.__name__}_recalibrated"]


def test_a_posted_spread_that_has_told_the_truth_still_counts():
    half_width_mw = np.random.default_rng(1).uniform(0.3, 1.8, 24 * 50)
    past = with_range(history(50, half_width_mw / 1.28 * noise(50)), half_width_mw)
    for today_mw in (0.5, 1.5):
        at_8_percent_mw = ranked_mw(der(forecast=quantiles(today_mw), history=past))[2]
        assert 5 - at_8_percent_mw == pytest.approx(today_mw * 1.4 / 1.28, rel=0.2)


def test_a_recalibrated_ensemble_keeps_its_members_order():
    past = with_range(history(30, noise(30)), 0.2)
    power_mw = build(der(forecast=ensemble(0.2), history=past)).power_mw[12, :, 0]
    assert np.argsort(power_mw).tolist() == np.argsort(ensemble(0.2).members_mw).tolist()


def test_a_warning_that_the_record_has_never_seen_is_heeded():
    icing = HourForecast(5, quantiles_mw={0.2: 0, 0.5: 5, 0.9: 5.2})
    assert not ranked_mw(der(forecast=icing, history=with_range(history(40, 0.1 * noise(40)), 0.2)))[:5].any()


@pytest.mark.parametrize("kind", ["battery", "hydro", "load", "other"])
def test_a_der_that_has_fallen_short_does_so_as_often_in_its_scenarios(kind):
    past = history(40, np.resize([-2] + [0] * 9, 24 * 40))
    scenarios = build(der(kind, HourForecast(8), past))
    assert np.sort(scenarios.power_mw[12, :, 0]).tolist() == [4.8] * 3 + [8] * 22
    assert scenarios.methods == ["delivery_record"]


@pytest.mark.parametrize(
    ("kind", "forecast", "days"),
    [
        ("load", HourForecast(5), 2),
        ("wind", HourForecast(5), 4),
        ("load", ensemble(0), 2),
        ("hydro", quantiles(1), 2),
        ("pv", quantiles(1), 4),
    ],
)
def test_a_der_that_stops_delivering_soon_counts_for_nothing_in_any_form(kind, forecast, days):
    assert ranked_mw(der(kind, forecast, failing_lately(days)))[CERTAIN_TO_FAIL - 1] < 0.05


@pytest.mark.parametrize("kind", ["load", "wind"])
def test_a_newcomer_that_never_delivers_soon_counts_for_nothing(kind):
    assert ranked_mw(der(kind, history=failing_lately(5, clean_days=0)))[CERTAIN_TO_FAIL - 1] < 0.05


def test_only_real_promises_that_are_kept_mend_a_record():
    def failing_scenarios(later_promise_mw, later_error_mw):
        promise_mw = np.repeat([5, 5, later_promise_mw], [24 * 30, 24 * 3, 24 * 20])
        past = history(53, np.repeat([0, -5, later_error_mw], [24 * 30, 24 * 3, 24 * 20]), promise_mw)
        return np.count_nonzero(ranked_mw(der("load", history=past)) == 0)

    assert failing_scenarios(5, 0) == 2
    assert (
        failing_scenarios(0.01, 0) == failing_scenarios(5, np.nan) == 12
    )  # half of the recent weight, less 5%


def test_a_store_is_held_to_its_energy_and_to_its_room_where_the_pool_sells_down():
    def energy_mwh(actual_mwh, **options):
        past = history(20)
        past = replace(
            past, forecast_mwh=np.full(480, 2.0), actual_mwh=np.resize([actual_mwh] + [2] * 9, 480)
        )
        scenarios = build(der("battery", HourForecast(5, energy_mwh=2), past, energy_mwh=4), **options)
        assert (scenarios.power_mw == 5).all()
        return np.sort(scenarios.energy_mwh[12, :, 0]).tolist()

    assert energy_mwh(0.5) == [0.5] * 3 + [2] * 22
    assert energy_mwh(3) == energy_mwh(np.nan) == [2] * 25
    assert energy_mwh(3, sells_down=True) == [2] * 22 + [3] * 3


def test_a_record_never_raises_what_a_plant_chose_to_offer():
    assert ranked_mw(der("hydro", ensemble(0), with_range(history(30, 4.0), 0))).tolist() == [5] * 25


def test_without_a_record_members_are_used_to_the_last_digit():
    assert ranked_mw(der(forecast=ensemble(1), history=History())).tolist() == sorted(ensemble(1).members_mw)
