"""Checked posts into the database."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from math import isnan
from uuid import UUID

from sqlalchemy.orm import Session

from app.files.hourly import hour_starts
from app.fingrid import calendar
from app.forecasts.intake.checks import Checked
from app.forecasts.models import Post, PostedActual, PostedForecast
from app.forecasts.schemas.replies import SeriesName
from app.registry import audit
from app.registry.access import Caller
from app.registry.models import Der

_NULL = r"\N"
_COLUMNS = "der_id, start, post_serial, recorded_at, power_mw, energy_mwh"
_TABLES = {
    "actual": f"{PostedActual.__tablename__} ({_COLUMNS})",
    "forecast": f"{PostedForecast.__tablename__} ({_COLUMNS}, before_gate, spread_mw, "
    "holding_cost_eur_per_mw)",
}


def store_all(
    session: Session,
    caller: Caller,
    series: SeriesName,
    entries: Sequence[tuple[Der, Checked]],
    now: datetime,
    upload_id: UUID | None = None,
) -> list[Post]:
    """Needs no lock. A post's serial orders all of its hours alike, so simultaneous posts never mix."""
    posts = []
    for der, checked in entries:
        hours = checked.hourly.epoch_hours
        start, end = hour_starts([hours[0], hours[-1] + 1])
        posts.append(
            Post(
                der_id=der.id,
                series=series,
                form=checked.draft.form,
                origin=checked.draft.reading.origin,
                quantile_levels=checked.draft.quantile_levels,
                start=start,
                end=end,
                hours=len(hours),
                recorded_at=now,
                posted_by=caller.name,
                key_id=caller.key_id,
                upload_id=upload_id,
            )
        )
    session.add_all(posts)
    session.flush()
    action = "der.post_forecast" if series == "forecast" else "der.post_actuals"
    for post in posts:
        audit.record(session, caller, action, post.der_id, now, post_id=post.id, hours=post.hours)
    connection = session.connection().connection.driver_connection
    assert connection is not None
    # One COPY is far quicker than a row at a time. No value is a user's text, so none is escaped.
    with connection.cursor() as cursor, cursor.copy(f"COPY {_TABLES[series]} FROM STDIN") as copy:
        for post, (_, checked) in zip(posts, entries, strict=True):
            copy.write("".join("\t".join(map(str, row)) + "\n" for row in _rows(post, checked)))
    return posts


def first_open_hour(now: datetime) -> datetime:
    """The start of the first delivery day whose gate has not closed."""
    day = calendar.day_of(now) + calendar.DAY
    return calendar.day_start(day if now <= calendar.gate(day) else day + calendar.DAY)


def _rows(post: Post, checked: Checked) -> Iterator[tuple[object, ...]]:
    starts, count = checked.hourly.starts, post.hours
    columns: list[Sequence[object]] = [
        [str(post.der_id)] * count,
        starts,
        [post.serial] * count,
        [post.recorded_at.isoformat()] * count,
        checked.power_mw.tolist(),
        [_NULL] * count if checked.energy_mwh is None else checked.energy_mwh.tolist(),
    ]
    if post.series == "forecast":
        open_from, spread_mw = first_open_hour(post.recorded_at), checked.spread_mw
        costs = checked.holding_cost_eur_per_mw
        columns += [
            [start >= open_from for start in starts],
            [_NULL] * count
            if spread_mw is None
            else ["{" + str(row)[1:-1] + "}" for row in spread_mw.tolist()],
            [_NULL] * count if costs is None else [_NULL if isnan(cost) else cost for cost in costs.tolist()],
        ]
    return zip(*columns, strict=True)
