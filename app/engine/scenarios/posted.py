"""Forecasts that bring their own spread: ensembles and quantiles."""

from collections.abc import Mapping, Sequence

import numpy as np

from app.engine.arrays import Floats
from app.engine.scenarios.inputs import HourForecast


def pick_members(members_mw: Sequence[float], count: int) -> Floats:
    """Evenly spaced member numbers. With too few members, each is repeated about equally often."""
    return np.asarray(members_mw, dtype=np.float64)[np.arange(count) * len(members_mw) // count]


def read_quantiles(quantiles_mw: Mapping[float, float], levels: Floats, rated_power_mw: float) -> Floats:
    """Straight between the posted quantiles, and on to 0 at level 0 and the rating at level 1."""
    points = {0.0: 0.0, 1.0: rated_power_mw, **quantiles_mw}
    known_levels = sorted(points)
    return np.interp(levels, known_levels, [points[level] for level in known_levels])


def read_members(members_mw: Sequence[float], levels: Floats) -> Floats:
    """Straight between the ranked members, each in the middle of its share of the probability."""
    middles = (np.arange(len(members_mw)) + 0.5) / len(members_mw)
    return np.asarray(np.interp(levels, middles, np.sort(members_mw)))


def posted_range_mw(forecast: HourForecast | None) -> tuple[float, float, float]:
    """The lowest member or quantile, the median and the highest. A single value is all three."""
    if forecast is None:
        return np.nan, np.nan, np.nan
    values = forecast.members_mw
    if values is None:
        values = list((forecast.quantiles_mw or {0.5: forecast.power_mw}).values())
    return min(values), forecast.power_mw, max(values)
