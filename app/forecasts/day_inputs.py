"""What the bid and the evaluation of a day take from forecasts and actuals, in a few queries for any pool."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import compress
from uuid import UUID

import numpy as np
from sqlalchemy.orm import Session

from app.engine.arrays import Floats
from app.engine.scenarios.build import build_scenarios
from app.engine.scenarios.inputs import (
    DEFAULT_OPTIONS,
    HISTORY_DAYS,
    DayScenarios,
    DerOutlook,
    History,
    HourForecast,
    ScenarioOptions,
    needs_history,
)
from app.fingrid import calendar
from app.forecasts import in_effect
from app.forecasts.histories import histories
from app.forecasts.in_effect import View
from app.forecasts.standing import as_forecasts, standing_by_hour
from app.registry.models import Der


@dataclass(frozen=True)
class DayActuals:
    """(hours, DERs), NaN where not posted. A store whose power came without its energy counts as full."""

    power_mw: Floats
    energy_mwh: Floats


def day_scenarios(
    session: Session,
    ders: Sequence[Der],
    day: date,
    probabilities: Floats,
    *,
    known_at: datetime,
    replay: bool,
    options: ScenarioOptions = DEFAULT_OPTIONS,
) -> DayScenarios:
    """Live, from what was recorded by `known_at`; in a replay, from the latest posts.

    Either way, errors are learnt only from hours that ended before the day's gate.
    """
    view = _day_view([der.id for der in ders], day, None if replay else known_at)
    forecasts = hour_forecasts(session, view)
    learning = [der.id for der in ders if needs_history(der.kind, forecasts[der.id])]
    past = View(
        learning, view.start - HISTORY_DAYS * calendar.DAY, view.start, view.known_at, at_gate=not replay
    )
    records = histories(session, past) if learning else {}
    outlooks = [outlook(der, forecasts[der.id], records.get(der.id, History())) for der in ders]
    scenarios = build_scenarios(outlooks, calendar.day_hours(day), calendar.gate(day), probabilities, options)
    # A rating may have been lowered since the post.
    return replace(scenarios, power_mw=np.minimum(scenarios.power_mw, [der.rated_power_mw for der in ders]))


def day_actuals(session: Session, der_ids: Sequence[UUID], day: date) -> DayActuals:
    view = _day_view(der_ids, day)
    column = {der_id: index for index, der_id in enumerate(der_ids)}
    power_mw, energy_mwh = np.full((2, len(calendar.day_hours(day)), len(der_ids)), np.nan)
    for row in in_effect.actual_rows(session, view):
        place = (row.start - view.start) // calendar.HOUR, column[row.der_id]
        power_mw[place], energy_mwh[place] = row.power_mw, row.energy_mwh
    return DayActuals(power_mw, energy_mwh)


def hours_without_forecast(session: Session, ders: Sequence[Der], day: date) -> dict[UUID, list[datetime]]:
    """Only the DERs that lack some."""
    view = _day_view([der.id for der in ders], day)
    posted, standing = in_effect.forecast_starts(session, view), standing_by_hour(session, view)
    hours = calendar.day_hours(day)
    missing = {}
    for der_id in view.der_ids:
        open_hours = compress(hours, np.isnan(standing[der_id][0])) if der_id in standing else hours
        if lacking := sorted(set(open_hours).difference(posted.get(der_id, ()))):
            missing[der_id] = lacking
    return missing


def hour_forecasts(session: Session, view: View) -> dict[UUID, list[HourForecast | None]]:
    """For each DER and hour of the view: its forecast, else its standing availability, else None."""
    starts = view.starts
    forecasts: dict[UUID, list[HourForecast | None]] = {
        der_id: [None] * len(starts) for der_id in view.der_ids
    }
    forecasts |= {der_id: as_forecasts(held) for der_id, held in standing_by_hour(session, view).items()}
    for row in in_effect.forecast_rows(session, view):
        own, hour = forecasts[row.der_id], (row.start - view.start) // calendar.HOUR
        if own[hour] is None or not view.at_gate or row.before_gate:
            own[hour] = in_effect.hour_forecast(row)
    return forecasts


def outlook(der: Der, forecasts: Sequence[HourForecast | None], history: History) -> DerOutlook:
    def within_store(forecast: HourForecast | None) -> HourForecast | None:
        """Energy that was posted before the store was registered as smaller, or as gone, counts as full."""
        if forecast and forecast.energy_mwh is not None and forecast.energy_mwh >= (der.energy_mwh or 0):
            return replace(forecast, energy_mwh=None)
        return forecast

    return DerOutlook(
        der.kind,
        der.rated_power_mw,
        der.energy_mwh,
        list(map(within_store, forecasts)),
        history,
        der.firm_share,
    )


def _day_view(der_ids: Sequence[UUID], day: date, known_at: datetime | None = None) -> View:
    return View(der_ids, calendar.day_start(day), calendar.day_end(day), known_at)
