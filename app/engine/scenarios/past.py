"""History on an hourly grid, cut to what was known at the gate."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from app.engine.arrays import Floats
from app.engine.scenarios.inputs import HISTORY_DAYS, DerOutlook

PAST_HOURS = 24 * HISTORY_DAYS


@dataclass(frozen=True)
class Past:
    """The PAST_HOURS before the day, as shares of the DER's ratings. A gap is NaN in all."""

    forecast: Floats
    actual: Floats
    lowest: Floats  # of the members or quantiles; the forecast itself where it was a single value
    highest: Floats
    forecast_energy: Floats
    actual_energy: Floats  # NaN also where it was not measured, or the DER stores none


def epoch_hour(instant: datetime) -> int:
    return int(instant.timestamp()) // 3600


def past_of(der: DerOutlook, day_start: datetime, gate: datetime) -> Past:
    """This is the one place that keeps hindsight out: only hours that ended before the gate get through."""
    history = der.history
    slots = history.epoch_hours - (epoch_hour(day_start) - PAST_HOURS)
    known = (slots >= 0) & (slots < PAST_HOURS) & ((history.epoch_hours + 1) * 3600 < gate.timestamp())
    known &= np.isfinite(history.forecast_mw) & np.isfinite(history.actual_mw)
    slots = slots[known]

    def shares(values: Floats | None, rating: float | None, otherwise: Floats | float = np.nan) -> Floats:
        grid = np.full(PAST_HOURS, np.nan)
        if values is not None and rating:
            grid[slots] = (values[known] / rating).clip(0, 1)
        return np.where(np.isnan(grid), otherwise, grid)

    forecast = shares(history.forecast_mw, der.rated_power_mw)
    return Past(
        forecast,
        shares(history.actual_mw, der.rated_power_mw),
        shares(history.lowest_mw, der.rated_power_mw, forecast),
        shares(history.highest_mw, der.rated_power_mw, forecast),
        shares(history.forecast_mwh, der.energy_mwh, np.where(np.isnan(forecast), np.nan, 1.0)),
        shares(history.actual_mwh, der.energy_mwh),
    )


def known_past(der: DerOutlook, day_start: datetime, gate: datetime) -> tuple[Floats, Floats]:
    """Only the forecast and the actual."""
    past = past_of(der, day_start, gate)
    return past.forecast, past.actual
