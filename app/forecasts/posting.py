"""Taking in forecasts and actuals."""

from collections.abc import Sequence
from datetime import datetime
from uuid import UUID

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
from app.forecasts.schemas.replies import PREVIEW_HOURS, HourValue, Receipt, SeriesName
from app.forecasts.schemas.sites import Site
from app.forecasts.sites import site_of
from app.platform.errors import Conflict
from app.registry.access import Caller
from app.registry.ders import get_der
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
    checked = check(draft, der)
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
    columns: dict[tuple[str, str], Sequence[object]] = {
        ("der_id", "uuid"): [der.id] * count,
        ("start", "timestamptz"): starts,
        ("post_serial", "int8"): [post.serial] * count,
        ("recorded_at", "timestamptz"): [now] * count,
        ("power_mw", "float8"): checked.power_mw.tolist(),
    }
    if checked.energy_mwh is not None:
        columns["energy_mwh", "float8"] = checked.energy_mwh.tolist()
    if checked.spread_mw is not None:
        columns["spread_mw", "float8[]"] = checked.spread_mw.tolist()
    if series == "forecast":
        columns["before_gate", "bool"] = [now <= calendar.gate(calendar.day_of(start)) for start in starts]
    _copy(session, (PostedForecast if series == "forecast" else PostedActual).__tablename__, columns)
    return post


def _copy(session: Session, table: str, columns: dict[tuple[str, str], Sequence[object]]) -> None:
    """Columns by name and type. Binary COPY is several times as quick as INSERT for arrays of floats."""
    statement = f"COPY {table} ({', '.join(name for name, _ in columns)}) FROM STDIN (FORMAT BINARY)"
    connection = session.connection().connection.driver_connection
    assert connection is not None
    with connection.cursor() as cursor, cursor.copy(statement) as copy:
        copy.set_types([kind for _, kind in columns])
        for row in zip(*columns.values(), strict=True):
            copy.write_row(row)


def _hours_after_gate(session: Session, der: Der, checked: Checked, now: datetime) -> int:
    if now <= calendar.gate(calendar.day_of(checked.hourly.starts[0])):
        return 0
    if session.get_one(Pool, der.pool_id).mode != "live":
        return 0
    return sum(now > calendar.gate(calendar.day_of(start)) for start in checked.hourly.starts)


def _receipt(checked: Checked, post: Post | None, hours_after_gate: int) -> Receipt:
    draft, reading = checked.draft, checked.draft.reading
    energy_mwh = checked.energy_mwh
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
            HourValue(
                start=start,
                power_mw=checked.power_mw[i],
                energy_mwh=None if energy_mwh is None else energy_mwh[i],
            )
            for i, start in enumerate(hour_starts(checked.hourly.epoch_hours[:PREVIEW_HOURS]))
        ],
    )
