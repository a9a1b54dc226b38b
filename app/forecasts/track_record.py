"""How a DER's forecasts, and the scenarios made from them, have held up against its actuals."""

from dataclasses import dataclass
from datetime import date, datetime
from uuid import UUID

import numpy as np
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.engine.arrays import Floats
from app.engine.scenarios.accuracy import Accuracy, accuracy
from app.engine.scenarios.build import build_scenarios
from app.engine.scenarios.distribution import Distribution
from app.engine.scenarios.explain import reasons, rests_on_prior
from app.engine.scenarios.inputs import (
    HISTORY_DAYS,
    MIN_HISTORY_DAYS,
    WEATHER_KINDS,
    History,
    HourForecast,
    ScenarioOptions,
)
from app.fingrid import calendar
from app.forecasts import in_effect
from app.forecasts.day_inputs import hour_forecasts, outlook
from app.forecasts.histories import histories
from app.forecasts.in_effect import View
from app.forecasts.models import PostedActual
from app.forecasts.schemas.replies import AccuracyOut, Coverage, FanHour
from app.forecasts.schemas.treatment import TreatmentOut
from app.platform.errors import Invalid
from app.registry.access import Caller
from app.registry.ders import get_der
from app.registry.models import Der, Pool

DEFAULT_DAYS = 30
MAX_DAYS = 366
_IMPORT_HISTORY = (
    f"To use its own errors at once, import {MIN_HISTORY_DAYS} to {HISTORY_DAYS} recent days of history: "
    "upload the day-ahead forecasts that were made for them, and have the aggregator or the meter upload "
    "their actuals."
)


@dataclass(frozen=True)
class _Record:
    """One entry for each hour; NaN where there is no value."""

    starts: list[datetime]
    forecasts: list[HourForecast | None]
    forecast_mw: Floats
    scenarios_mw: Floats  # (hours, scenarios)
    probabilities: Floats
    actual_mw: Floats
    history: History
    options: ScenarioOptions


def get_accuracy(
    session: Session,
    caller: Caller,
    der_id: UUID,
    now: datetime,
    first_day: date | None = None,
    last_day: date | None = None,
) -> AccuracyOut:
    """By default, of the 30 days up to the DER's latest actual."""
    der = get_der(session, caller, der_id)
    if last_day is None:
        latest = session.scalar(
            select(func.max(PostedActual.start)).where(
                PostedActual.der_id == der.id, in_effect.stands(PostedActual.post_serial)
            )
        )
        last_day = max(calendar.day_of(latest or now), first_day or date.min)
    first_day = first_day or last_day - (DEFAULT_DAYS - 1) * calendar.DAY
    days = (last_day - first_day).days + 1
    if not 1 <= days <= MAX_DAYS:
        raise Invalid(f"From {first_day} to {last_day} is not 1 to {MAX_DAYS} days.", "from")
    record = _record(session, der, first_day, days)
    found = accuracy(record.forecast_mw, record.scenarios_mw, record.actual_mw)
    return AccuracyOut(
        first_day=first_day,
        last_day=last_day,
        hours=found.hours if found else 0,
        bias_mw=found.bias_mw if found else None,
        mean_absolute_error_mw=found.mean_absolute_error_mw if found else None,
        root_mean_square_error_mw=found.root_mean_square_error_mw if found else None,
        forecast_coverage=_posted_coverage(record),
        # A bid takes the scenarios to be all that can happen.
        scenario_coverage=_coverage(found, stated=1.0) if found else None,
    )


def get_fan(session: Session, caller: Caller, der_id: UUID, day: date, days: int = 1) -> list[FanHour]:
    """The hours that have a forecast or an actual."""
    record = _record(session, get_der(session, caller, der_id), day, days)
    scenarios_mw = np.nan_to_num(record.scenarios_mw)
    spread_mw = np.quantile(
        scenarios_mw, [0, 0.1, 0.9, 1], 1, weights=record.probabilities, method="inverted_cdf"
    )
    spread_mw[:, np.isnan(record.forecast_mw)] = np.nan
    table = np.column_stack([record.forecast_mw, *spread_mw, record.actual_mw])
    names = ("forecast_mw", "lowest_mw", "p10_mw", "p90_mw", "highest_mw", "actual_mw")
    return [
        FanHour(
            start=start, **{name: None if np.isnan(mw) else mw for name, mw in zip(names, row, strict=True)}
        )
        for start, row in zip(record.starts, table, strict=True)
        if not np.isnan(row).all()
    ]


def get_treatment(session: Session, caller: Caller, der_id: UUID, day: date) -> TreatmentOut:
    der = get_der(session, caller, der_id)
    record = _record(session, der, day, 1)
    own = Distribution(
        outlook(der, record.forecasts, record.history), record.starts[0], calendar.gate(day), record.options
    )
    by_weather = der.kind in WEATHER_KINDS
    by_errors = by_weather or not own.forms <= {"single"}
    forecast = ~np.isnan(record.forecast_mw)

    def mean_mw(hourly_mw: Floats) -> float | None:
        return round(float(hourly_mw[forecast].mean()), 6) if forecast.any() else None

    return TreatmentOut(
        day=day,
        method=own.method,
        record_hours=np.count_nonzero(~np.isnan(own.past.actual)),
        record_weight=own.trust if by_errors else None,
        rests_on_prior=rests_on_prior(own.method) if own.forms else by_weather and own.trust < 1,
        forecast_mw=mean_mw(record.forecast_mw),
        scenario_mean_mw=mean_mw(record.scenarios_mw @ record.probabilities),
        lowest_scenario_mw=mean_mw(record.scenarios_mw.min(axis=1)),
        reasons=reasons(own),
        advice=_IMPORT_HISTORY if by_errors and own.trust < 1 else None,
    )


def _record(session: Session, der: Der, first_day: date, days: int) -> _Record:
    """Each day's scenarios are made anew, as its bid would have made them: from the forecasts at its gate."""
    pool = session.get_one(Pool, der.pool_id)
    start, end = calendar.day_start(first_day), calendar.day_start(first_day + days * calendar.DAY)
    view = View([der.id], start, end, at_gate=pool.mode == "live")
    past = View([der.id], start - HISTORY_DAYS * calendar.DAY, end, at_gate=view.at_gate)
    history = histories(session, past).get(der.id, History())
    forecasts = hour_forecasts(session, view)[der.id]
    probabilities, options = np.array(pool.settings.scenario_probabilities), pool.settings.scenario_options

    scenarios_mw = np.full((len(forecasts), len(probabilities)), np.nan)
    for day in (first_day + index * calendar.DAY for index in range(days)):
        hours = calendar.day_hours(day)
        first = (hours[0] - start) // calendar.HOUR
        of_day = slice(first, first + len(hours))
        if any(forecasts[of_day]):
            alone = [outlook(der, forecasts[of_day], history)]
            scenarios = build_scenarios(alone, hours, calendar.gate(day), probabilities, options)
            scenarios_mw[of_day] = scenarios.power_mw[..., 0]
    actual_mw = np.full(len(forecasts), np.nan)
    for row in in_effect.actual_rows(session, view):
        actual_mw[(row.start - start) // calendar.HOUR] = row.power_mw
    forecast_mw = np.array([forecast.power_mw if forecast else np.nan for forecast in forecasts])
    return _Record(
        view.starts, forecasts, forecast_mw, scenarios_mw, probabilities, actual_mw, history, options
    )


def _posted_coverage(record: _Record) -> Coverage | None:
    ranges = np.array([_posted_range(forecast) for forecast in record.forecasts])
    forecast_mw = np.where(np.isnan(ranges[:, 2]), np.nan, record.forecast_mw)
    found = accuracy(forecast_mw, ranges[:, :2], record.actual_mw)
    if found is None:
        return None
    return _coverage(found, stated=float(np.nanmean(ranges[~np.isnan(record.actual_mw), 2])))


def _posted_range(forecast: HourForecast | None) -> tuple[float, float, float]:
    """Its lowest and highest value, and the chance that it claims for what lies between."""
    if forecast and (members := forecast.members_mw) and len(members) > 1:
        return min(members), max(members), (len(members) - 1) / (len(members) + 1)
    if forecast and (quantiles := forecast.quantiles_mw) and len(quantiles) > 1:
        return min(quantiles.values()), max(quantiles.values()), max(quantiles) - min(quantiles)
    return np.nan, np.nan, np.nan


def _coverage(found: Accuracy, stated: float) -> Coverage:
    return Coverage(
        hours=found.hours, stated=round(stated, 6), observed=found.coverage, below=found.below_scenarios
    )
