"""Fills live pools' gaps in prices: those of the reserves from Fingrid Open Data, and spot from ENTSO-E."""

import time
from collections.abc import Callable
from datetime import date, datetime, timedelta
from functools import partial
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.alerts.service import set_alert
from app.bidding.days import lock_day
from app.bidding.models import PriceSource
from app.bidding.prices import prices_in_effect, store_prices
from app.engine.products import PRODUCTS
from app.fingrid import calendar
from app.fingrid.calendar import DAY, HOUR
from app.fingrid.open_data import OpenData
from app.market.entsoe import Entsoe
from app.market.exchange import clear_simulated
from app.platform.database import lock, transaction
from app.platform.outside import OutsideError, Sleep
from app.platform.settings import get_settings
from app.registry.day_models import PoolDay
from app.registry.models import Pool

LOOK_BACK = 31 * DAY
SPOT_BUDGET_S = 60.0  # a bid may be waiting
_SPOT_AUCTION = timedelta(hours=12)  # before its delivery day

Fetch = Callable[[datetime, datetime], dict[datetime, float]]


def refresh_prices(now: datetime, sleep: Sleep = time.sleep) -> None:
    """One query for each series, however many pools there are, and none while nothing is missing."""
    refresh_spot(calendar.day_of(now) - LOOK_BACK, now, sleep)
    settings = get_settings()
    if settings.fingrid_api_key is None:
        return
    pools, today = _live_pools(), calendar.day_of(now)
    with OpenData(settings.fingrid_api_url, settings.fingrid_api_key.get_secret_value(), sleep) as client:
        for product in PRODUCTS:
            sellers = [pool.id for pool in pools if product in pool.settings.market.products]
            cleared = bool(sellers) and now >= calendar.results_due(today + DAY, product)
            hours = _hours(today - LOOK_BACK, today + DAY if cleared else today)
            _fill_gaps(partial(client.prices_eur_per_mw, product), "open_data", sellers, product, hours, now)
    for pool in pools:
        _stop_waiting(pool, now)


def refresh_spot(first_day: date, now: datetime, sleep: Sleep = time.sleep) -> None:
    """From this day to the last whose auction has been held. Every live pool gets it, whatever its rules."""
    settings = get_settings()
    if settings.entsoe_token is None:
        return
    hours = _hours(first_day, calendar.day_of(now + _SPOT_AUCTION))
    if not hours:
        return
    with Entsoe(
        settings.entsoe_url, settings.entsoe_token.get_secret_value(), sleep, SPOT_BUDGET_S
    ) as client:
        _fill_gaps(client.spot_eur_per_mwh, "entsoe", [pool.id for pool in _live_pools()], "spot", hours, now)


def _live_pools() -> list[Pool]:
    with transaction() as session:
        return list(session.scalars(select(Pool).where(Pool.mode == "live")))


def _hours(first_day: date, last_day: date) -> list[datetime]:
    begin, end = calendar.day_start(first_day), calendar.day_end(last_day)
    return [begin + index * HOUR for index in range((end - begin) // HOUR)]


def _fill_gaps(
    fetch: Fetch, source: PriceSource, pool_ids: list[UUID], series: str, hours: list[datetime], now: datetime
) -> None:
    with transaction() as session:
        gaps = {start for pool_id in pool_ids for start in _gaps(session, pool_id, series, hours)}
    published, failure = {}, None
    try:
        published = fetch(min(gaps), max(gaps) + HOUR) if gaps else {}
    except OutsideError as error:
        failure = (
            f"{PRODUCTS[series].label if series in PRODUCTS else 'Spot'} prices could not be fetched. {error}"
        )
    for pool_id in pool_ids if published else ():
        with transaction() as session:
            lock(session, "prices", pool_id)  # a price that came during the call stays
            prices = {
                start: published[start]
                for start in _gaps(session, pool_id, series, hours)
                if start in published
            }
            store_prices(session, pool_id, series, prices, source=source, now=now)
    with transaction() as session:
        set_alert(session, pool_id=None, day=None, kind="fetch_failed", key=series, message=failure, now=now)


def _gaps(session: Session, pool_id: UUID, series: str, hours: list[datetime]) -> list[datetime]:
    """Only these are filled, so prices from results and from staff are never replaced."""
    rows = prices_in_effect(session, pool_id, "clearing", hours[0], hours[-1] + HOUR)
    known = {row.start for row in rows if row.product == series}
    return [start for start in hours if start not in known]


def _stop_waiting(pool: Pool, now: datetime) -> None:
    """The simulated market waits for real prices until the day begins, and then makes up the rest."""
    with transaction() as session:
        begun = (
            select(PoolDay.day)
            .filter_by(pool_id=pool.id, state="bid")
            .where(PoolDay.day <= calendar.day_of(now))
        )
        days = session.scalars(begun).all()
    for day in days:
        with transaction() as session:
            lock_day(session, pool.id, day, now)
            clear_simulated(session, pool, day, now, generate_prices=True)
