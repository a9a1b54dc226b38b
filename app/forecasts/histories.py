"""What DERs promised for past hours, beside what came. Three queries, for any number of DERs."""

from typing import Any
from uuid import UUID

import numpy as np
from sqlalchemy import (
    ARRAY,
    ColumnElement,
    Double,
    FromClause,
    Integer,
    Uuid,
    case,
    cast,
    func,
    literal,
    select,
)
from sqlalchemy.orm import Session

from app.engine.arrays import Floats
from app.engine.scenarios.inputs import History
from app.engine.scenarios.past import epoch_hour
from app.forecasts.in_effect import View, latest
from app.forecasts.models import PostedActual, PostedForecast
from app.forecasts.standing import standing_by_hour


def histories(session: Session, view: View) -> dict[UUID, History]:
    """Only the DERs that have an actual. A promise is the hour's forecast, else the standing availability."""
    each = func.unnest(literal(list(view.der_ids), ARRAY(Uuid))).column_valued("der")
    actuals = _by_hour(
        session, view, each, latest(PostedActual, view, each).correlate_except(PostedActual).lateral()
    )
    promised = latest(PostedForecast, view, each).correlate_except(PostedForecast)
    hour = promised.add_columns(PostedForecast.spread_mw, PostedForecast.before_gate).lateral()
    value = func.unnest(hour.c.spread_mw).column_valued("value")
    outermost = (
        case((hour.c.spread_mw.is_not(None), select(end(value)).correlate(hour).scalar_subquery()))
        for end in (func.min, func.max)
    )
    forecasts = _by_hour(session, view, each, hour, *outermost, cast(hour.c.before_gate, Integer))
    standing = standing_by_hour(session, view)

    found = {}
    for der_id, (actual_mw, actual_mwh) in actuals.items():
        promises = forecasts.get(der_id, np.full((5, len(actual_mw)), np.nan))
        if der_id in standing:
            # A post that came after the gate does not undo what the bid rested on.
            posted = promises[4] == 1 if view.at_gate else ~np.isnan(promises[0])
            stood = ~posted & ~np.isnan(standing[der_id][0])
            promises[:2, stood], promises[2:, stood] = standing[der_id][:, stood], np.nan
        forecast_mw, forecast_mwh, lowest_mw, highest_mw, _ = promises
        hours = epoch_hour(view.start) + np.arange(len(actual_mw))
        found[der_id] = History(
            hours, forecast_mw, actual_mw, lowest_mw, highest_mw, forecast_mwh, actual_mwh
        )
    return found


def _by_hour(
    session: Session, view: View, each: ColumnElement[UUID], hour: FromClause, *more: ColumnElement[Any]
) -> dict[UUID, Floats]:
    """For each DER, rows of power, energy and `more` over the view's hours, with NaN for a gap.

    They are sent as bytes, and sorted DER by DER: a million rows at once would take seconds on disk.
    """
    columns = (hour.c.power_mw, hour.c.energy_mwh, *more)
    packed: ColumnElement[Any] = func.float8send(cast(func.date_part("epoch", hour.c.start), Double))
    for column in columns:
        packed = packed.concat(func.float8send(func.coalesce(cast(column, Double), np.nan)))
    own = select(func.string_agg(packed, b"")).select_from(hour).correlate_except(hour).scalar_subquery()
    rows = session.execute(select(each, own))
    first, found = epoch_hour(view.start), {}
    for der_id, data in rows:
        if data is None:
            continue
        start_s, *values = np.frombuffer(data, ">f8").reshape(-1, 1 + len(columns)).T
        found[der_id] = np.full((len(columns), epoch_hour(view.end) - first), np.nan)
        found[der_id][:, start_s.astype(np.int64) // 3600 - first] = values
    return found
