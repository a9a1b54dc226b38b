from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from app.backtest.changes import with_changes
from app.backtest.replay import trials
from app.engine.play import plan_bids
from app.engine.scenarios.past import epoch_hour
from app.fingrid.calendar import day_end, day_hours, day_start, gate
from benchmarks import generated_folders as generated
from tests.support.plain_scenarios import plain_scenarios, replayed
from tests.support.shared import shared_path


def test_april_settles_every_hour_near_a_separate_implementation(summary):
    found = summary(shared_path("april-2025"))
    assert found["hours"] == 456
    assert found["realized_eur"] == pytest.approx(18_900, rel=0.05)
    assert found["realized_eur"] / found["standalone_realized_eur"] == pytest.approx(1.13, abs=0.03)
    assert sum(round(100 * eur) for eur in found["payoffs_eur"].values()) == round(
        100 * found["realized_eur"]
    )
    assert found["criteria"]["efficiency"]["unbalanced_hours"] == 0


def test_april_meets_the_calibration_target(summary):
    found = summary(shared_path("april-2025"), "--set", "prices=10")
    assert found["realized_eur"] >= max(32_860, 0.9 * found["forecast_eur"])
    assert found["stated_reliability"] == pytest.approx(found["observed_reliability"], abs=0.02)


@pytest.mark.parametrize("truth", [generated.weather_errors, generated.outages])
def test_bids_hold_up_on_generated_errors_where_plain_quantiles_do_not(truth):
    folder = with_changes(generated.generated_folder(truth, days=30, seed=1), "allocation_rule=shapley")
    ours, plain = replayed(folder), replayed(folder, plain_scenarios)
    assert ours.realized_cents > plain.realized_cents
    assert ours.realized_cents / ours.forecast_cents > 0.9 > plain.realized_cents / plain.forecast_cents
    assert ours.stated_reliability == pytest.approx(ours.observed_reliability, abs=0.02)


def test_nothing_from_after_the_gate_reaches_a_bid():
    folder = with_changes(generated.generated_folder(generated.weather_errors, days=5), "market.mix=auto")
    day = generated.FIRST_DAY + timedelta(days=2)
    first_open_hour = epoch_hour(gate(day)) - 1  # it ends as the gate closes

    def bids(actuals_from=np.inf, forecasts_from=np.inf, prices_from=None):
        """The day's bids, in a world where nothing blows or shines, and FFR is dear, from these times on."""
        series = [
            replace(
                own,
                actual_mw=np.where(own.epoch_hours >= actuals_from, 0, own.actual_mw),
                forecast_mw=np.where(own.epoch_hours >= forecasts_from, 0, own.forecast_mw),
            )
            for own in folder.series
        ]
        prices = dict(folder.prices_eur_per_mw)
        if prices_from:
            prices["ffr"] = {
                start: 999 if start >= prices_from else eur for start, eur in prices["ffr"].items()
            }
        changed = replace(folder, series=series, prices_eur_per_mw=prices)
        return [(trial.hour.market.mix, plan_bids(trial.hour)) for trial in trials(changed, day_hours(day))]

    honest = bids()
    assert bids(first_open_hour, epoch_hour(day_end(day)), day_start(day)) == honest
    # One hour earlier, each of the three does show.
    assert bids(actuals_from=first_open_hour - 1) != honest
    assert bids(forecasts_from=epoch_hour(day_end(day)) - 1) != honest
    assert bids(prices_from=day_start(day) - timedelta(hours=1)) != honest
