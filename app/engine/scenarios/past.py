"""History on an hourly grid, cut to what was known at the gate."""

from datetime import datetime

import numpy as np

from app.engine.arrays import Floats
from app.engine.scenarios.inputs import HISTORY_DAYS, DerOutlook

PAST_HOURS = 24 * HISTORY_DAYS


def epoch_hour(instant: datetime) -> int:
    return int(instant.timestamp()) // 3600


def known_past(der: DerOutlook, day_start: datetime, gate: datetime) -> tuple[Floats, Floats]:
    """Forecast and actual for the PAST_HOURS before the day, as shares of the rating. A gap is NaN in both.

    This is the one place that keeps hindsight out: only hours that ended before the gate get through.
    """
    history = der.history
    slots = history.epoch_hours - (epoch_hour(day_start) - PAST_HOURS)
    known = (slots >= 0) & (slots < PAST_HOURS) & ((history.epoch_hours + 1) * 3600 < gate.timestamp())
    known &= np.isfinite(history.forecast_mw) & np.isfinite(history.actual_mw)
    forecast, actual = np.full((2, PAST_HOURS), np.nan)
    forecast[slots[known]] = history.forecast_mw[known] / der.rated_power_mw
    actual[slots[known]] = history.actual_mw[known] / der.rated_power_mw
    return forecast.clip(0, 1), actual.clip(0, 1)
