"""History on an hourly grid, cut to what was known at the gate."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from app.engine.arrays import Floats
from app.engine.scenarios.inputs import HISTORY_DAYS, DerOutlook, needs_history

PAST_HOURS = 24 * HISTORY_DAYS


@dataclass(frozen=True)
class Past:
    """(DERs, PAST_HOURS) as shares of the rating, up to the day's start. A gap is NaN in both."""

    forecast: Floats
    actual: Floats


def epoch_hour(instant: datetime) -> int:
    return int(instant.timestamp()) // 3600


def known_past(ders: Sequence[DerOutlook], day_start: datetime, gate: datetime) -> Past:
    """The one place that keeps hindsight out: only hours that ended before the gate get through."""
    first_hour = epoch_hour(day_start) - PAST_HOURS
    forecast, actual = np.full((2, len(ders), PAST_HOURS), np.nan)
    for index, der in enumerate(ders):
        if not needs_history(der.kind, der.forecasts):
            continue
        history = der.history
        slots = history.epoch_hours - first_hour
        known = (slots >= 0) & (slots < PAST_HOURS) & ((history.epoch_hours + 1) * 3600 < gate.timestamp())
        known &= np.isfinite(history.forecast_mw) & np.isfinite(history.actual_mw)
        forecast[index, slots[known]] = history.forecast_mw[known] / der.rated_power_mw
        actual[index, slots[known]] = history.actual_mw[known] / der.rated_power_mw
    return Past(forecast.clip(0, 1), actual.clip(0, 1))
