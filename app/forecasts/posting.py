"""Taking in forecasts and actuals."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import UTC, datetime
from math import isnan
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.files.hourly import hour_starts
from app.files.options import File
from app.files.understood import hours_understood
from app.fingrid import calendar
from app.forecasts.intake.checks import Checked, check
from app.forecasts.intake.from_file import file_draft
from app.forecasts.intake.from_json import power_draft, weather_draft
from app.forecasts.models import Post, PostedActual, PostedForecast
from app.forecasts.schemas.bodies import ActualsBody, ForecastBody
from app.forecasts.schemas.replies import PREVIEW_HOURS, ForecastValue, Receipt, SeriesName
from app.forecasts.schemas.sites import Site
from app.forecasts.sites import site_of
from app.platform.errors import Conflict
from app.registry import audit
from app.registry.access import Caller
from app.registry.ders import get_der, highest_ratings
from app.registry.models import Der, Pool


def post_forecast(
    session: Session,
    caller: Caller,
    der_id: UUID,
    source: ForecastBody | File,
    now: datetime,
    dry_run: bool = False,
) -> Receipt:
    caller.require("owner", "aggregator")
    der = get_der(session, caller, der_id)
    if der.status == "retired":
        raise Conflict("This DER is retired, and takes no forecasts.")
    if isinstance(source, File):
        draft = file_draft(source, "forecast", der, site_of(session, der.id))
    elif source.weather is not None:
        draft = weather_draft(source, source.weather, der, site_of(session, der.id))
    else:
        draft = power_draft(source)
    checked = check(draft, der)
    post = None if dry_run else store(session, caller, der, "forecast", checked, now)
    return _receipt(checked, post, _hours_after_gate(session, der, checked, now))


def post_actuals(
    session: Session,
    caller: Caller,
    der_id: UUID,
    source: ActualsBody | File,
    now: datetime,
    dry_run: bool = False,
) -> Receipt:
    """Not for owners: they are paid on these."""
    caller.require("meter", "aggregator")
    der = get_der(session, caller, der_id)
    draft = file_draft(source, "actual", der, Site()) if isinstance(source, File) else power_draft(source)
    # A rating that was lowered after these hours were bid must not refuse or clip what they are paid on.
    earliest_bid = (
        datetime.fromtimestamp(int(draft.start_s.min()), UTC) - calendar.BIDDING_OPENS - calendar.DAY
    )
    checked = check(draft, highest_ratings(der, earliest_bid))
    if early := sum(start + calendar.HOUR > now for start in checked.hourly.starts):
        checked.notes.append(f"Hours that have not ended yet: {early}. Check the dates and the zone.")
    post = None if dry_run else store(session, caller, der, "actual", checked, now)
    return _receipt(checked, post, hours_after_gate=0)


def store(
    session: Session, caller: Caller, der: Der, series: SeriesName, checked: Checked, now: datetime
) -> Post:
    """Needs no lock. The post's serial orders all of its hours alike, so simultaneous posts never mix."""
    starts = checked.hourly.starts
    post = Post(
        der_id=der.id,
        series=series,
        form=checked.draft.form,
        origin=checked.draft.reading.origin,
        quantile_levels=checked.draft.quantile_levels,
        start=starts[0],
        end=starts[-1] + calendar.HOUR,
        hours=len(starts),
        recorded_at=now,
        posted_by=caller.name,
        key_id=caller.key_id,
    )
    session.add(post)
    session.flush()
    count = len(starts)
    columns: dict[str, Sequence[object]] = {
        "der_id": [str(der.id)] * count,
        "start": starts,
        "post_serial": [post.serial] * count,
        "recorded_at": [now.isoformat()] * count,
        "power_mw": checked.power_mw.tolist(),
    }
    if checked.energy_mwh is not None:
        columns["energy_mwh"] = checked.energy_mwh.tolist()
    if checked.spread_mw is not None:
        columns["spread_mw"] = ["{" + str(row)[1:-1] + "}" for row in checked.spread_mw.tolist()]
    if checked.holding_cost_eur_per_mw is not None:
        costs = checked.holding_cost_eur_per_mw.tolist()
        columns["holding_cost_eur_per_mw"] = [r"\N" if isnan(cost) else cost for cost in costs]
    if series == "forecast":
        open_from = _first_open_hour(now)
        columns["before_gate"] = [start >= open_from for start in starts]
    action = "der.post_forecast" if series == "forecast" else "der.post_actuals"
    audit.record(session, caller, action, der.id, now, post_id=post.id, hours=count)
    _copy(session, (PostedForecast if series == "forecast" else PostedActual).__tablename__, columns)
    return post


def _copy(session: Session, table: str, columns: dict[str, Sequence[object]]) -> None:
    """One write is far quicker than a row at a time. No value is a user's text, so none is escaped."""
    lines = ("\t".join(map(str, row)) + "\n" for row in zip(*columns.values(), strict=True))
    connection = session.connection().connection.driver_connection
    assert connection is not None
    with (
        connection.cursor() as cursor,
        cursor.copy(f"COPY {table} ({', '.join(columns)}) FROM STDIN") as copy,
    ):
        copy.write("".join(lines))


def _first_open_hour(now: datetime) -> datetime:
    """The start of the first delivery day whose gate has not closed."""
    day = calendar.day_of(now) + calendar.DAY
    return calendar.day_start(day if now <= calendar.gate(day) else day + calendar.DAY)


def _hours_after_gate(session: Session, der: Der, checked: Checked, now: datetime) -> int:
    late = bisect_left(checked.hourly.starts, _first_open_hour(now))
    return late if late and session.scalar(select(Pool.mode).where(Pool.id == der.pool_id)) == "live" else 0


def _receipt(checked: Checked, post: Post | None, hours_after_gate: int) -> Receipt:
    draft, reading = checked.draft, checked.draft.reading
    energy_mwh, costs = checked.energy_mwh, checked.holding_cost_eur_per_mw
    late = [f"Hours whose gate has closed are kept, but change no bid: {hours_after_gate}."]
    return Receipt(
        **hours_understood(checked.hourly, draft.start_s, draft.end_s),
        id=post.id if post else None,
        dry_run=post is None,
        format=reading.format,
        columns=reading.columns,
        unit=reading.unit,
        timezone=reading.timezone,
        notes=checked.notes + (late if hours_after_gate else []),
        form=draft.form,
        members=draft.power_mw.array.shape[1] if draft.form == "ensemble" else None,
        from_weather=reading.from_weather,
        clipped=checked.clipped,
        hours_after_gate=hours_after_gate,
        preview=[
            ForecastValue(
                start=start,
                power_mw=checked.power_mw[i],
                energy_mwh=None if energy_mwh is None else energy_mwh[i],
                holding_cost_eur_per_mw=None if costs is None or isnan(costs[i]) else costs[i],
            )
            for i, start in enumerate(hour_starts(checked.hourly.epoch_hours[:PREVIEW_HOURS]))
        ],
    )
