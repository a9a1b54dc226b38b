"""Taking in one DER's forecasts and actuals."""

from collections.abc import Sequence
from datetime import UTC, datetime
from math import isnan
from uuid import UUID

from sqlalchemy.orm import Session

from app.engine.arrays import Floats
from app.files.hourly import hour_starts
from app.files.options import File
from app.files.table import Table, read_table
from app.files.understood import LISTED_HOURS, hours_understood
from app.fingrid import calendar
from app.forecasts.intake.checks import Checked, check
from app.forecasts.intake.from_file import table_draft
from app.forecasts.intake.from_json import power_draft, weather_draft
from app.forecasts.models import Post
from app.forecasts.review import Review, review
from app.forecasts.schemas.bodies import ActualsBody, ForecastBody
from app.forecasts.schemas.replies import PREVIEW_HOURS, PreviewHour, Receipt, SeriesName
from app.forecasts.schemas.sites import Site
from app.forecasts.sites import sites_of
from app.forecasts.storing import first_open_hour, store_all
from app.platform.errors import Conflict
from app.registry.access import Caller, KeyRole
from app.registry.ders import get_der, highest_ratings
from app.registry.late_changes import standing_bid_notices
from app.registry.models import Der, Pool

# Owners post no actuals: they are paid on them.
POSTERS: dict[SeriesName, tuple[KeyRole, ...]] = {
    "forecast": ("owner", "aggregator"),
    "actual": ("meter", "aggregator"),
}
Source = ForecastBody | ActualsBody | Table


def post_forecast(
    session: Session,
    caller: Caller,
    der_id: UUID,
    source: ForecastBody | File,
    now: datetime,
    dry_run: bool = False,
) -> Receipt:
    return _post(session, caller, der_id, "forecast", source, now, dry_run)


def post_actuals(
    session: Session,
    caller: Caller,
    der_id: UUID,
    source: ActualsBody | File,
    now: datetime,
    dry_run: bool = False,
) -> Receipt:
    return _post(session, caller, der_id, "actual", source, now, dry_run)


def store(
    session: Session, caller: Caller, der: Der, series: SeriesName, checked: Checked, now: datetime
) -> Post:
    return store_all(session, caller, series, [(der, checked)], now)[0]


def checked_post(source: Source, series: SeriesName, der: Der, site: Site | None, now: datetime) -> Checked:
    if series == "forecast" and der.status == "retired":
        raise Conflict("This DER is retired, and takes no forecasts.")
    if isinstance(source, Table):
        draft = table_draft(source, series, der, site or Site())
    elif isinstance(source, ForecastBody) and source.weather is not None:
        draft = weather_draft(source, source.weather, der, site or Site())
    else:
        draft = power_draft(source)
    if series == "forecast":
        return check(draft, der)
    # A rating that was lowered after these hours were bid must not refuse or clip what they are paid on.
    earliest_bid = (
        datetime.fromtimestamp(int(draft.start_s.min()), UTC) - calendar.BIDDING_OPENS - calendar.DAY
    )
    checked = check(draft, highest_ratings(der, earliest_bid))
    if early := int(((checked.hourly.epoch_hours + 1) * 3600 > now.timestamp()).sum()):
        checked.notes.append(f"Hours that have not ended yet: {early}. Check the dates and the zone.")
    return checked


def take_in(
    session: Session,
    caller: Caller,
    series: SeriesName,
    entries: Sequence[tuple[Der, Checked]],
    now: datetime,
    *,
    dry_run: bool,
    upload_id: UUID | None = None,
) -> list[Receipt]:
    """Posts to DERs of one pool."""
    reviews = review(session, series, entries, now)
    posts = None if dry_run else store_all(session, caller, series, entries, now, upload_id)
    pool = session.get_one(Pool, entries[0][0].pool_id)
    closed_until_s = first_open_hour(now).timestamp() if series == "forecast" and pool.mode == "live" else 0
    notices: dict[tuple[datetime, datetime], list[str]] = {}
    receipts = []
    for place, (_, checked) in enumerate(entries):
        late = int((checked.hourly.epoch_hours * 3600 < closed_until_s).sum())
        receipt = _receipt(checked, reviews[place], posts[place] if posts else None, late)
        if series == "forecast":
            if (span := (receipt.start, receipt.end)) not in notices:
                notices[span] = standing_bid_notices(session, pool.id, now, *span)
            receipt.notes.extend(notices[span])
        receipts.append(receipt)
    return receipts


def _post(
    session: Session,
    caller: Caller,
    der_id: UUID,
    series: SeriesName,
    posted: ForecastBody | ActualsBody | File,
    now: datetime,
    dry_run: bool,
) -> Receipt:
    caller.require(*POSTERS[series])
    der = get_der(session, caller, der_id)
    source = read_table(posted.content, posted.options) if isinstance(posted, File) else posted
    site = sites_of(session, [der.id]).get(der.id) if needs_site(source, series) else None
    entry = der, checked_post(source, series, der, site, now)
    return take_in(session, caller, series, [entry], now, dry_run=dry_run)[0]


def needs_site(source: Source, series: SeriesName) -> bool:
    return series == "forecast" and not (isinstance(source, ForecastBody) and source.weather is None)


def _receipt(checked: Checked, found: Review, post: Post | None, hours_after_gate: int) -> Receipt:
    draft, reading = checked.draft, checked.draft.reading
    late = [f"Hours whose gate has closed are kept, but change no bid: {hours_after_gate}."]

    def at(values: Floats | None, place: int) -> float | None:
        return None if values is None or isnan(values[place]) else values[place]

    return Receipt(
        **hours_understood(checked.hourly, draft.start_s, draft.end_s),
        id=post.id if post else None,
        dry_run=post is None,
        format=reading.format,
        columns=reading.columns,
        unit=reading.unit,
        timezone=reading.timezone,
        notes=checked.notes + (late if hours_after_gate else []),
        warnings=found.warnings,
        uncovered_count=len(found.uncovered_hours),
        uncovered_hours=hour_starts(found.uncovered_hours[:LISTED_HOURS]),
        form=draft.form,
        members=draft.power_mw.array.shape[1] if draft.form == "ensemble" else None,
        from_weather=reading.from_weather,
        clipped=checked.clipped,
        hours_after_gate=hours_after_gate,
        preview=[
            PreviewHour(
                start=start,
                power_mw=checked.power_mw[place],
                energy_mwh=at(checked.energy_mwh, place),
                holding_cost_eur_per_mw=at(checked.holding_cost_eur_per_mw, place),
                forecast_mw=at(found.forecast_mw, place),
            )
            for place, start in enumerate(hour_starts(checked.hourly.epoch_hours[:PREVIEW_HOURS]))
        ],
    )
