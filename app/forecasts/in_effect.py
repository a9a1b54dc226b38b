"""Which post counts for each hour. Each function is one query, for any number of DERs."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any
from uuid import UUID

import numpy as np
from sqlalchemy import (
    ARRAY,
    ColumnElement,
    Integer,
    Row,
    Select,
    SQLColumnExpression,
    Uuid,
    any_,
    cast,
    exists,
    func,
    literal,
    select,
)
from sqlalchemy.dialects.postgresql import distinct_on
from sqlalchemy.orm import Session

from app.engine.arrays import Floats
from app.engine.scenarios.inputs import HourForecast
from app.fingrid.calendar import HOUR, day_end, day_start
from app.forecasts.models import Post, PostedActual, PostedForecast, PostWithdrawal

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
    own = (PostedForecast.before_gate, PostedForecast.spread_mw, PostedForecast.holding_cost_eur_per_mw)
    hour = latest(PostedForecast, view).add_columns(*own).subquery()
    about_post = (Post.form, Post.quantile_levels, Post.origin, Post.posted_by, Post.id.label("post_id"))
    return session.execute(select(hour, *about_post).join(Post, Post.serial == hour.c.post_serial)).all()


def actual_rows(session: Session, view: View) -> Sequence[_Row]:
    hour = latest(PostedActual, view).subquery()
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
    hour = latest(PostedForecast, view).subquery()
    rows = session.execute(select(hour.c.der_id, func.array_agg(hour.c.start)).group_by(hour.c.der_id))
    return {der_id: list(starts) for der_id, starts in rows}


def power_by_hour(session: Session, table: _HourTable, view: View) -> dict[UUID, dict[int, float]]:
    """Each DER's single values or medians, by hours since the Unix epoch."""
    hour = latest(table, view).subquery()
    epoch_hour = cast(func.date_part("epoch", hour.c.start) / 3600, Integer)
    query = select(hour.c.der_id, func.array_agg(epoch_hour), func.array_agg(hour.c.power_mw))
    rows = session.execute(query.group_by(hour.c.der_id))
    return {der_id: dict(zip(hours, power_mw, strict=True)) for der_id, hours, power_mw in rows}


def day_holding_costs(
    session: Session, der_ids: Sequence[UUID], day: date, known_at: datetime | None = None
) -> Floats:
    """(hours, DERs): what the forecast in effect says that holding 1 MW costs. NaN where it does not say."""
    view = View(der_ids, day_start(day), day_end(day), known_at)
    hour = latest(PostedForecast, view).add_columns(PostedForecast.holding_cost_eur_per_mw).subquery()
    cost = hour.c.holding_cost_eur_per_mw
    column = {der_id: index for index, der_id in enumerate(view.der_ids)}
    costs = np.full((len(view.starts), len(view.der_ids)), np.nan)
    for der_id, start, value in session.execute(
        select(hour.c.der_id, hour.c.start, cost).where(cost.is_not(None))
    ):
        costs[(start - view.start) // HOUR, column[der_id]] = value
    return costs


def stands(post_serial: SQLColumnExpression[int], known_at: datetime | None = None) -> ColumnElement[bool]:
    """The condition that a post has not been withdrawn, or had not been by `known_at`."""
    withdrawn = exists().where(PostWithdrawal.post_serial == post_serial)
    return ~(withdrawn if known_at is None else withdrawn.where(PostWithdrawal.recorded_at <= known_at))


def latest(
    table: _HourTable, view: View, der_id: ColumnElement[UUID] | None = None
) -> Select[*tuple[Any, ...]]:
    """Of all the view's DERs, or of the one that an outer query names."""
    query = select(
        table.der_id, table.start, table.post_serial, table.recorded_at, table.power_mw, table.energy_mwh
    ).where(
        table.der_id == (any_(literal(list(view.der_ids), ARRAY(Uuid))) if der_id is None else der_id),
        table.start >= view.start,
        table.start < view.end,
        stands(table.post_serial, view.known_at),
    )
    if view.known_at is not None:
        query = query.where(table.recorded_at <= view.known_at)
    query = query.ext(distinct_on(table.der_id, table.start)).order_by(table.der_id, table.start)
    if view.at_gate and table is PostedForecast:
        query = query.order_by(PostedForecast.before_gate.desc())
    return query.order_by(table.post_serial.desc())
