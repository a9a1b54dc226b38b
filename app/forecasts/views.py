"""A DER's forecasts and actuals, as they are or as they were known at any time."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any
from uuid import UUID

from sqlalchemy import Row, Select, func, select
from sqlalchemy.orm import Session

from app.fingrid import calendar
from app.forecasts import in_effect
from app.forecasts.in_effect import View
from app.forecasts.models import Post, PostWithdrawal
from app.forecasts.schemas.replies import ActualHourOut, ForecastHourOut, PostOut, SeriesName, WithdrawalOut
from app.forecasts.standing import standing_forecast, standing_of
from app.platform.paging import Page, PageRequest, paginate
from app.registry.access import Caller
from app.registry.ders import get_der, visible_ders
from app.registry.models import Der


def list_forecasts(
    session: Session, caller: Caller, der_id: UUID, day: date, days: int = 1, as_of: datetime | None = None
) -> list[ForecastHourOut]:
    view = _view(session, caller, der_id, day, days, as_of)
    hours = {}
    if standing := standing_of(session, [der_id], as_of).get(der_id):
        for start in view.starts:
            if held := standing_forecast(standing, start):
                hours[start] = ForecastHourOut(
                    start=start,
                    power_mw=held.power_mw,
                    energy_mwh=held.energy_mwh,
                    form="standing",
                    members_mw=None,
                    quantiles_mw=None,
                    recorded_at=standing.recorded_at,
                    posted_by=standing.posted_by,
                    post_id=None,
                )
    for row in in_effect.forecast_rows(session, view):
        posted = in_effect.hour_forecast(row)
        by_level = {f"{level:g}": power_mw for level, power_mw in (posted.quantiles_mw or {}).items()}
        spread = {"members_mw": posted.members_mw, "quantiles_mw": by_level or None}
        hours[row.start] = ForecastHourOut.model_validate(row._asdict() | spread)
    return [hours[start] for start in sorted(hours)]


def list_actuals(
    session: Session, caller: Caller, der_id: UUID, day: date, days: int = 1, as_of: datetime | None = None
) -> list[ActualHourOut]:
    rows = in_effect.actual_rows(session, _view(session, caller, der_id, day, days, as_of))
    return sorted(map(ActualHourOut.model_validate, rows), key=lambda hour: hour.start)


def list_posts(
    session: Session, caller: Caller, der_id: UUID, page: PageRequest, series: SeriesName | None = None
) -> Page[PostOut]:
    query = posts_with_withdrawals().where(Post.der_id == get_der(session, caller, der_id).id)
    if series is not None:
        query = query.where(Post.series == series)
    return paginate(session, query, [Post.serial], page, post_out, descending=True)


def recent_uploads(
    session: Session, caller: Caller, pool_id: UUID, series: SeriesName, count: int
) -> Sequence[Row[*tuple[Any, ...]]]:
    """The latest uploads for many DERs, as far as those are the caller's."""
    ders = visible_ders(caller).where(Der.pool_id == pool_id).with_only_columns(Der.id)
    query = select(
        Post.upload_id.label("id"),
        Post.recorded_at,
        Post.posted_by,
        func.min(Post.start).label("start"),
        func.sum(Post.hours).label("hours"),
        func.bool_and(~in_effect.stands(Post.serial)).label("withdrawal"),
    ).where(Post.der_id.in_(ders), Post.series == series, Post.upload_id.is_not(None))
    grouped = query.group_by(Post.upload_id, Post.recorded_at, Post.posted_by)
    return session.execute(grouped.order_by(func.max(Post.serial).desc()).limit(count)).all()


def posts_with_withdrawals() -> Select[Post, PostWithdrawal]:
    return select(Post, PostWithdrawal).outerjoin(PostWithdrawal, PostWithdrawal.post_serial == Post.serial)


def post_out(post: Post, withdrawal: PostWithdrawal | None) -> PostOut:
    withdrawn = None if withdrawal is None else WithdrawalOut.model_validate(withdrawal)
    return PostOut.model_validate(post).model_copy(update={"withdrawal": withdrawn})


def _view(
    session: Session, caller: Caller, der_id: UUID, day: date, days: int, as_of: datetime | None
) -> View:
    der = get_der(session, caller, der_id)
    return View([der.id], calendar.day_start(day), calendar.day_start(day + days * calendar.DAY), as_of)
