"""Posts beside what the service already has, before they are stored. A few queries for any number of DERs."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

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
    der_ids = [der.id for der, _ in entries]
    own_hours = [checked.hourly.epoch_hours for _, checked in entries]
    uncovered = _uncovered(session, series, dict(zip(der_ids, own_hours, strict=True)), now)
    forecasts = {}
    if series == "actual":
        forecasts = power_by_hour(session, PostedForecast, _view(der_ids, own_hours))
    reviews = []
    for (der, checked), hours in zip(entries, own_hours, strict=True):
        known = forecasts.get(der.id, {})
        forecast_mw = np.array([known.get(hour, np.nan) for hour in hours.tolist()])
        warnings = checked.draft.reading.warnings + doubts.about_rating(der, hours, checked.power_mw)
        warnings += doubts.about_forecast(der, hours, checked.power_mw, forecast_mw)
        reviews.append(Review(warnings, uncovered.get(der.id, hours[:0]), forecast_mw))
    return reviews


def _uncovered(
    session: Session, series: SeriesName, given: dict[UUID, Ints], now: datetime
) -> dict[UUID, Ints]:
    """Only for the DERs whose post does not cover its days itself."""
    lacking = {}
    for der_id, hours in given.items():
        first, last = hours[[0, -1]].tolist()
        inset = _SPILL_HOURS if last - first > 3 * _SPILL_HOURS else 0
        end = _start_of_day(last - inset, 1)
        due = np.arange(
            _start_of_day(first + inset, 0),
            end if series == "forecast" else min(end, int(now.timestamp()) // 3600),
        )
        if len(open_hours := np.setdiff1d(due, hours, assume_unique=True)):
            lacking[der_id] = open_hours
    if not lacking:
        return {}
    view = _view(list(lacking), list(lacking.values()))
    posted = power_by_hour(session, PostedForecast if series == "forecast" else PostedActual, view)
    standing = standing_of(session, view.der_ids) if series == "forecast" else {}
    for der_id, hours in lacking.items():
        lacking[der_id] = hours = np.setdiff1d(hours, np.fromiter(posted.get(der_id, ()), np.int64))
        if der_id in standing:
            held = (standing_forecast(standing[der_id], start) for start in hour_starts(hours))
            lacking[der_id] = hours[np.fromiter((forecast is None for forecast in held), bool)]
    return lacking


def _view(der_ids: list[UUID], hours: list[Ints]) -> View:
    start, end = hour_starts([min(own[0] for own in hours), max(own[-1] for own in hours) + 1])
    return View(der_ids, start, end)


def _start_of_day(epoch_hour: int, days_on: int) -> int:
    day = calendar.day_of(hour_starts([epoch_hour])[0])
    return int(calendar.day_start(day + days_on * calendar.DAY).timestamp()) // 3600
