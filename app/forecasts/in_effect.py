"""Which post counts for each hour. Each function is one query, for any number of DERs."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

import numpy as np
from sqlalchemy import ARRAY, Double, Row, Select, Uuid, any_, cast, func, literal, select
from sqlalchemy.dialects.postgresql import distinct_on
from sqlalchemy.orm import Session

from app.engine.scenarios.inputs import History, HourForecast
from app.fingrid.calendar import HOUR
from app.forecasts.models import Post, PostedActual, PostedForecast

_HourTable = type[PostedForecast] | type[PostedActual]
_Row = Row[*tuple[Any, ...]]


@dataclass(frozen=True)
class View:
    """Some DERs' hours from `start` to `end`, as they were known at one time."""

    der_ids: Sequence[UUID]
    start: datetime
    end: datetime
    known_at: datetime | None = None  # None: the present
    # To judge forecasts, take the one that the bid had: a later one knows more, and would flatter them.
    # An hour with no post before its gate is imported history, and takes the latest.
    at_gate: bool = False

    @property
    def starts(self) -> list[datetime]:
        return [self.start + index * HOUR for index in range((self.end - self.start) // HOUR)]


def forecast_rows(session: Session, view: View) -> Sequence[_Row]:
    hour = _latest(PostedForecast, view).add_columns(PostedForecast.spread_mw).subquery()
    about_post = (Post.form, Post.quantile_levels, Post.origin, Post.posted_by, Post.id.label("post_id"))
    return session.execute(select(hour, *about_post).join(Post, Post.serial == hour.c.post_serial)).all()


def actual_rows(session: Session, view: View) -> Sequence[_Row]:
    hour = _latest(PostedActual, view).subquery()
    query = select(hour, Post.posted_by, Post.id.label("post_id")).join(
        Post, Post.serial == hour.c.post_serial
    )
    return session.execute(query).all()


def hour_forecast(row: _Row) -> HourForecast:
    if row.form == "quantiles":
        quantiles_mw = dict(zip(row.quantile_levels, row.spread_mw, strict=True))
        return HourForecast(row.power_mw, quantiles_mw=quantiles_mw, energy_mwh=row.energy_mwh)
    return HourForecast(row.power_mw, members_mw=row.spread_mw, energy_mwh=row.energy_mwh)


def forecast_starts(session: Session, view: View) -> dict[UUID, list[datetime]]:
    hour = _latest(PostedForecast, view).subquery()
    rows = session.execute(select(hour.c.der_id, func.array_agg(hour.c.start)).group_by(hour.c.der_id))
    return {der_id: list(starts) for der_id, starts in rows}


def histories(session: Session, view: View) -> dict[UUID, History]:
    """The hours that have both a forecast and an actual. Two queries."""
    forecasts, actuals = (_packed(session, table, view) for table in (PostedForecast, PostedActual))
    found = {}
    for der_id in forecasts.keys() & actuals.keys():
        forecast, actual = forecasts[der_id], actuals[der_id]
        start_s, in_forecast, in_actual = np.intersect1d(forecast[:, 0], actual[:, 0], return_indices=True)
        found[der_id] = History(
            start_s.astype(np.int64) // 3600, forecast[in_forecast, 1], actual[in_actual, 1]
        )
    return found


def _latest(table: _HourTable, view: View) -> Select[*tuple[Any, ...]]:
    query = select(
        table.der_id, table.start, table.post_serial, table.recorded_at, table.power_mw, table.energy_mwh
    ).where(
        table.der_id == any_(literal(list(view.der_ids), ARRAY(Uuid))),
        table.start >= view.start,
        table.start < view.end,
    )
    if view.known_at is not None:
        query = query.where(table.recorded_at <= view.known_at)
    query = query.ext(distinct_on(table.der_id, table.start)).order_by(table.der_id, table.start)
    if view.at_gate and table is PostedForecast:
        query = query.order_by(PostedForecast.before_gate.desc())
    return query.order_by(table.post_serial.desc())


def _packed(session: Session, table: _HourTable, view: View) -> dict[UUID, Any]:
    """(hours, 2) of Unix time and power for each DER. Sent as bytes: a million rows would take seconds."""
    hour = _latest(table, view).subquery()
    pair = func.float8send(cast(func.date_part("epoch", hour.c.start), Double)).concat(
        func.float8send(hour.c.power_mw)
    )
    rows = session.execute(select(hour.c.der_id, func.string_agg(pair, b"")).group_by(hour.c.der_id))
    return {der_id: np.frombuffer(data, ">f8").astype(np.float64).reshape(-1, 2) for der_id, data in rows}
