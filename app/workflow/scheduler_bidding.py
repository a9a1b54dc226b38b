"""The scheduler up to the gate: it warns of missing forecasts, bids, and closes days that went unbid."""

from collections.abc import Collection
from datetime import date, datetime, timedelta
from uuid import UUID

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.alerts.service import set_alert
from app.bidding.days import find_day
from app.fingrid import calendar
from app.fingrid.calendar import DAY
from app.forecasts.day_inputs import hours_without_forecast
from app.forecasts.sites import sites_of
from app.market.books import withdrawal_asked
from app.platform.settings import get_settings
from app.registry.access import SCHEDULER
from app.registry.day_models import PoolDay
from app.registry.ders import active_ders
from app.registry.late_changes import first_gate
from app.registry.models import Der, Pool
from app.registry.pools import count_active_ders
from app.workflow.jobs import start_job
from app.workflow.models import Job, unsubmitted_bids
from app.workflow.schemas import BidOptions

FORECAST_WARNING = timedelta(hours=2)  # before the bid
FIRST_RETRY = timedelta(minutes=1)  # doubles with each job, so a day has a dozen at most
RECENT = 31 * DAY
_NAMED_AT_MOST = 10


def bid_time(pool: Pool, day: date) -> datetime:
    return _gate(pool, day) - timedelta(minutes=pool.settings.bid_lead_minutes)


def bid_window(pool: Pool, pool_day: PoolDay) -> tuple[datetime, datetime]:
    """From the bid time to the gate. Both come earlier if the day was bid with a product since given up."""
    gate = first_gate(pool, pool_day)
    return gate - timedelta(minutes=pool.settings.bid_lead_minutes), gate


def days_near_gate(session: Session, pool: Pool, now: datetime) -> list[date]:
    day = _first_open_day(pool, now)
    near = now >= bid_time(pool, day) - FORECAST_WARNING
    return [day] if near and count_active_ders(session, pool.id) else []


def prepare_day(session: Session, pool: Pool, pool_day: PoolDay, now: datetime) -> None:
    """It also renews a day that staff bid earlier, since forecasts have moved on."""
    if pool_day.state == "withdrawn" or withdrawal_asked(session, pool.id, pool_day.day):
        return
    day = pool_day.day
    if _bid_due(session, pool, pool_day, now):
        start_job(session, SCHEDULER, pool.id, day, "bid", now, BidOptions(renewal=True))
    names = [der.name for der in awaited_forecasts(session, pool, day)]
    message = _warning(names, day, _gate(pool, day)) if names else None
    set_alert(session, pool_id=pool.id, day=day, kind="forecasts_missing", message=message, now=now)


def awaited_forecasts(session: Session, pool: Pool, day: date) -> dict[Der, list[datetime]]:
    """The hours that each active DER's owner has yet to post."""
    pool_day, ders = find_day(session, pool.id, day), active_ders(session, pool.id)
    state = pool_day.state if pool_day else "open"
    missing = {} if state == "withdrawn" else hours_without_forecast(session, ders, day)
    fetched = _fetched_at_bid(session, missing) if state == "open" else set()
    return {der: missing[der.id] for der in ders if der.id in missing and der.id not in fetched}


def bid_is_under_way(session: Session, pool_day: PoolDay) -> bool:
    return session.scalar(unsubmitted_bids(pool_day.pool_id, pool_day.day).limit(1)) is not None


def retry_delay(earlier_retries: int) -> timedelta:
    return FIRST_RETRY * (1 << min(earlier_retries, 12))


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


def _bid_due(session: Session, pool: Pool, pool_day: PoolDay, now: datetime) -> bool:
    """Until a job from the bid time on has submitted. What changes after that is for `follow_changes`."""
    begin, gate = bid_window(pool, pool_day)
    if not begin <= now < gate:
        return False
    query = select(Job).filter_by(pool_id=pool.id, day=pool_day.day, kind="bid").order_by(Job.serial)
    attempts = session.scalars(query.where(Job.created_at >= begin)).all()
    if any(job.submitted_at for job in attempts) or bid_is_under_way(session, pool_day):
        return False
    return not attempts or now >= attempts[-1].created_at + retry_delay(len(attempts) - 1)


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
