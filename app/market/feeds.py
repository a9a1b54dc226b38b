"""When the outside feeds run: before a live bid, and on a timer. A failure is an alert, and stops no bid."""

import time
from datetime import date, datetime, timedelta
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.alerts.models import UNRESOLVED, Alert
from app.alerts.service import set_alert
from app.engine.prices import RECENT_DAYS
from app.fingrid import calendar
from app.forecasts import weather_feed
from app.market.price_feed import refresh_prices, refresh_spot
from app.platform import clock
from app.platform.database import transaction
from app.platform.outside import Sleep
from app.platform.queue import queue
from app.registry.ders import active_ders
from app.registry.models import Pool

# A feed may wait for minutes. Only one runs at a time, which leaves the queue's other place to the ticks.
_LOCK = "market.fetch_prices"


@queue.periodic(cron="*/15 * * * *")
@queue.task(name="market.fetch_prices", queueing_lock="market.fetch_prices", lock=_LOCK)
def fetch_prices(timestamp: int = 0) -> None:
    refresh_prices(clock.now())


@queue.periodic(cron="*/5 * * * *")
@queue.task(name="market.fetch_weather", queueing_lock="market.fetch_weather", lock=_LOCK)
def fetch_missing_weather(timestamp: int = 0) -> None:
    retry_weather(clock.now())


def fetch_for_bid(pool_id: UUID, day: date, now: datetime, sleep: Sleep = time.sleep) -> None:
    """Call it before a run is frozen, and outside any transaction, since it may take minutes."""
    with transaction() as session:
        if session.get_one(Pool, pool_id).mode != "live":
            return
    # The week before stands in for a spot price that is missing.
    refresh_spot(min(day, calendar.day_of(now) + calendar.DAY) - RECENT_DAYS * calendar.DAY, now, sleep)
    with transaction() as session:
        _fetch_weather(session, pool_id, day, now, sleep, only_gaps=False)


def retry_weather(now: datetime, sleep: Sleep = time.sleep) -> None:
    """From the scheduler's bid to the gate, fetch what failed. It bids again once a gap is filled."""
    with transaction() as session:
        failed = select(Pool, Alert.day).join(Alert).where(Alert.kind == "fetch_failed", UNRESOLVED)
        days = session.execute(failed.where(Alert.day > calendar.day_of(now))).all()
    for pool, day in days:
        assert day is not None
        left = calendar.gate(day, pool.settings.market.products) - now
        if timedelta() < left <= timedelta(minutes=pool.settings.bid_lead_minutes):
            with transaction() as session:
                _fetch_weather(session, pool.id, day, now, sleep, only_gaps=True)


def _fetch_weather(
    session: Session, pool_id: UUID, day: date, now: datetime, sleep: Sleep, *, only_gaps: bool
) -> None:
    failures = weather_feed.refresh(
        session, active_ders(session, pool_id), day, now, sleep, only_gaps=only_gaps
    )
    message = f"Weather could not be fetched for {len(failures)} DERs. {failures[0]}" if failures else None
    set_alert(session, pool_id=pool_id, day=day, kind="fetch_failed", key="weather", message=message, now=now)
