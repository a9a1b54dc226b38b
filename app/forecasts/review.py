"""Posts beside what the service already has, before they are stored. A few queries for any number of DERs."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache

import numpy as np
from sqlalchemy.orm import Session

from app.engine.arrays import Floats, Ints
from app.files.hourly import hour_starts
from app.fingrid import calendar
from app.forecasts.in_effect import View, power_by_hour
from app.forecasts.intake import doubts
from app.forecasts.intake.checks import Checked
from app.forecasts.models import PostedActual, PostedForecast
from app.forecasts.schemas.replies import SeriesName
from app.forecasts.standing import standing_forecast, standing_of
from app.registry.models import Der

# A file of Helsinki's or UTC's day reaches an hour or two into a delivery day that it is not about.
_SPILL_HOURS = 2


@dataclass(frozen=True)
class Review:
    warnings: list[str]
    uncovered_hours: Ints  # of the post's delivery days: those that will still have no value
    forecast_mw: Floats  # beside each hour of actuals, NaN where there is none


def review(
    session: Session, series: SeriesName, entries: Sequence[tuple[Der, Checked]], now: datetime
) -> list[Review]:
    day_start = cache(_start_of_day)
    spans = []
    for _, checked in entries:
        first, last = checked.hourly.epoch_hours[[0, -1]].tolist()
        inset = _SPILL_HOURS if last - first > 3 * _SPILL_HOURS else 0
        spans.append((day_start(first + inset, 0), day_start(last - inset, 1)))
    first, last = min(start for start, _ in spans) - _SPILL_HOURS, max(end for _, end in spans) + _SPILL_HOURS
    start, end = hour_starts([first, last])
    view = View([der.id for der, _ in entries], start, end)
    forecasts = power_by_hour(session, PostedForecast, view)
    posted = forecasts if series == "forecast" else power_by_hour(session, PostedActual, view)
    standing = standing_of(session, view.der_ids) if series == "forecast" else {}
    ended = int(now.timestamp()) // 3600

    reviews = []
    for (der, checked), (first, last) in zip(entries, spans, strict=True):
        hours = checked.hourly.epoch_hours
        due = np.arange(first, last if series == "forecast" else min(last, ended))
        covered = {*hours.tolist(), *posted.get(der.id, ())}
        uncovered = [hour for hour in due.tolist() if hour not in covered]
        if der.id in standing:
            held = (standing_forecast(standing[der.id], start) for start in hour_starts(uncovered))
            uncovered = [hour for hour, forecast in zip(uncovered, held, strict=True) if forecast is None]
        known = forecasts.get(der.id, {}) if series == "actual" else {}
        forecast_mw = np.array([known.get(hour, np.nan) for hour in hours.tolist()])
        warnings = checked.draft.reading.warnings + doubts.about_rating(der, hours, checked.power_mw)
        warnings += doubts.about_forecast(der, hours, checked.power_mw, forecast_mw)
        reviews.append(Review(warnings, np.array(uncovered, np.int64), forecast_mw))
    return reviews


def _start_of_day(epoch_hour: int, days_on: int) -> int:
    day = calendar.day_of(hour_starts([epoch_hour])[0])
    return int(calendar.day_start(day + days_on * calendar.DAY).timestamp()) // 3600
