"""Generated DERs and histories for one delivery day."""

from datetime import date

import numpy as np
from scipy.stats import spearmanr

from app.engine.scenarios.build import build_scenarios
from app.engine.scenarios.inputs import DerOutlook, History, HourForecast, ScenarioOptions
from app.engine.scenarios.past import epoch_hour
from app.fingrid.calendar import day_hours, day_start, gate

DAY = date(2025, 4, 12)
EQUAL = np.full(25, 0.04)


def build(*ders, day=DAY, probabilities=EQUAL, **options):
    return build_scenarios(
        ders, day_hours(day), gate(day), np.asarray(probabilities), ScenarioOptions(**options)
    )


def der(kind="wind", forecast=None, history=None, *, energy_mwh=None, hours=24):
    return DerOutlook(kind, 10.0, energy_mwh, [forecast or HourForecast(5.0)] * hours, history or History())


def history(days, error_mw=0.0, forecast_mw=5.0, day=DAY):
    """Up to the start of the day, so with the eve's last hours, which the gate hides."""
    hours = epoch_hour(day_start(day)) + np.arange(-24 * days, 0)
    forecast_mw = np.broadcast_to(forecast_mw, hours.shape).astype(float)
    return History(hours, forecast_mw, forecast_mw + error_mw)


def noise(days, seed=0):
    return np.random.default_rng(seed).standard_normal(24 * days)


def rank_correlation(scenarios):
    return np.mean([spearmanr(hour[:, 0], hour[:, 1]).statistic for hour in scenarios.power_mw])
