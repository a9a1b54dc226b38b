"""The scheduler up to the gate: it warns of missing forecasts, bids, and closes days that went unbid."""

from collections.abc import Collection, Sequence
from datetime import date, datetime, timedelta
from uuid import UUID

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.alerts.service import set_alert
from app.bidding.models import BidHour, BidRun
from app.fingrid import calendar
from app.fingrid.calendar import DAY
from app.forecasts.day_inputs import hours_without_forecast
from app.forecasts.sites import sites_of
from app.market.books import withdrawal_asked
from app.platform.settings import get_settings
from app.registry.access import SCHEDULER
from app.registry.day_models import PoolDay
from app.registry.ders import active_ders
from app.registry.late_changes import last_renewal
from app.registry.models import Der, Pool
from app.registry.pools import count_active_ders
from app.workflow.jobs import start_job
from app.workflow.models import UNFINISHED, Job
from app.workflow.schemas import BidOptions

FORECAST_WARNING = timedelta(hours=2)  # before the bid
FIRST_RETRY = timedelta(minutes=1)  # doubles with each job, so a day has a dozen at most
RECENT = 31 * DAY
_NAMED_AT_MOST = 10


def bid_time(pool: Pool, day: date) -> datetime:
    return _gate(pool, day) - timedelta(minutes=pool.settings.bid_lead_minutes)


def days_near_gate(session: Session, pool: Pool, now: datetime) -> list[date]:
    day = _first_open_day(pool, now)
    near = now >= bid_time(pool, day) - FORECAST_WARNING
    return [day] if near and count_active_ders(session, pool.id) else []


def prepare_day(session: Session, pool: Pool, pool_day: PoolDay, now: datetime) -> None:
    """It also renews a day that staff bid earlier, since forecasts have moved on."""
    if pool_day.state == "withdrawn" or withdrawal_asked(session, pool.id, pool_day.day):
        return
    day, ders = pool_day.day, active_ders(session, pool.id)
    missing = hours_without_forecast(session, ders, day)
    if now >= bid_time(pool, day) and _bid_due(session, pool, pool_day, ders, missing, now):
        start_job(session, SCHEDULER, pool.id, day, "bid", now, BidOptions(renewal=True))
    fetched = _fetched_at_bid(session, missing) if pool_day.state == "open" else set()
    names = [der.name for der in ders if der.id in missing and der.id not in fetched]
    message = _warning(names, day, _gate(pool, day)) if names else None
    set_alert(session, pool_id=pool.id, day=day, kind="forecasts_missing", message=message, now=now)


def days_left_unbid(session: Session, pool: Pool, now: datetime) -> list[date]:
    """Recent days whose gate has closed since the pool first had a DER to offer."""
    since = session.scalar(
        select(func.min(Der.approved_at)).where(Der.pool_id == pool.id, Der.status != "retired")
    )
    if since is None:
        return []
    first, end = _first_open_day(pool, max(since, now - RECENT)), _first_open_day(pool, now)
    handled = select(PoolDay.day).where(
        PoolDay.pool_id == pool.id, PoolDay.day >= first, PoolDay.state != "open"
    )
    return sorted(
        {first + index * DAY for index in range((end - first).days)} - set(session.scalars(handled))
    )


def close_unbid_day(session: Session, pool: Pool, pool_day: PoolDay, now: datetime) -> None:
    """A pool whose DERs are all paused has missed nothing."""
    if pool_day.state == "open":
        pool_day.state = "missed" if count_active_ders(session, pool.id) else "withdrawn"
        pool_day.updated_at = now


def _bid_due(
    session: Session,
    pool: Pool,
    pool_day: PoolDay,
    ders: Sequence[Der],
    missing: dict[UUID, list[datetime]],
    now: datetime,
) -> bool:
    query = select(Job).filter_by(pool_id=pool.id, day=pool_day.day, kind="bid").order_by(Job.serial)
    jobs = session.scalars(query).all()
    if any(job.status in UNFINISHED and job.submitted_at is None for job in jobs):
        return False
    attempts = [job for job in jobs if job.created_at >= bid_time(pool, pool_day.day)]
    if not attempts:
        return True
    last = attempts[-1]
    if now < last.created_at + FIRST_RETRY * 2 ** min(len(attempts) - 1, 12):
        return False
    if last.submitted_at is None:
        return True
    in_time = now < last_renewal(pool, pool_day.day)
    return in_time and _gap_was_filled(session, session.get_one(BidRun, last.run_id), ders, missing)


def _gap_was_filled(
    session: Session, run: BidRun, ders: Sequence[Der], missing: dict[UUID, list[datetime]]
) -> bool:
    """Whether a forecast has come for an hour in which the run counted its DER as 0."""
    active = {der.id for der in ders}
    run_der_ids = [UUID(der["id"]) for der in run.ders]
    gaps = session.execute(select(BidHour.start, BidHour.without_forecast).filter_by(run_id=run.id))
    return any(
        run_der_ids[index] in active and start not in missing.get(run_der_ids[index], ())
        for start, indexes in gaps
        for index in indexes
    )


def _fetched_at_bid(session: Session, der_ids: Collection[UUID]) -> set[UUID]:
    if get_settings().open_meteo_url is None:
        return set()
    sites = sites_of(session, list(der_ids))
    return {der_id for der_id, site in sites.items() if site.fetch_weather and site.latitude is not None}


def _warning(names: list[str], day: date, gate: datetime) -> str:
    more = f" and {len(names) - _NAMED_AT_MOST} more" if len(names) > _NAMED_AT_MOST else ""
    return (
        f"Forecasts for {day} are missing from {', '.join(names[:_NAMED_AT_MOST])}{more}. "
        f"An hour without one counts as 0. The gate closes at {gate:%Y-%m-%d %H:%M} UTC."
    )


def _gate(pool: Pool, day: date) -> datetime:
    return calendar.gate(day, pool.settings.market.products)


def _first_open_day(pool: Pool, instant: datetime) -> date:
    tomorrow = calendar.day_of(instant) + DAY
    return tomorrow if instant < _gate(pool, tomorrow) else tomorrow + DAY
