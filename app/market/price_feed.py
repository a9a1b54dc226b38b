"""Fills live pools' gaps in clearing prices from Fingrid Open Data."""

import time
from collections.abc import Callable
from datetime import datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.alerts.service import set_alert
from app.bidding.days import lock_day
from app.bidding.models import PoolDay
from app.bidding.prices import prices_in_effect, store_prices
from app.engine.products import PRODUCTS
from app.fingrid import calendar
from app.fingrid.calendar import DAY, HOUR
from app.fingrid.errors import OpenDataError
from app.market.exchange import clear_simulated
from app.platform import clock
from app.platform.database import lock, transaction
from app.platform.queue import queue
from app.platform.settings import get_settings
from app.registry.models import Pool

LOOK_BACK = 31 * DAY


@queue.periodic(cron="*/15 * * * *")
@queue.task(name="market.fetch_prices", queueing_lock="market.fetch_prices", lock="market.fetch_prices")
def fetch_prices(timestamp: int = 0) -> None:
    refresh_prices(clock.now())


def refresh_prices(now: datetime, sleep: Callable[[float], None] = time.sleep) -> None:
    """One query for each product, however many pools there are, and none while nothing is missing."""
    settings = get_settings()
    if settings.fingrid_api_key is None:
        return
    from app.fingrid.open_data import OpenData

    client = OpenData(settings.fingrid_api_url, settings.fingrid_api_key.get_secret_value(), sleep)
    with transaction() as session:
        pools = session.scalars(select(Pool).where(Pool.mode == "live")).all()
    for product in PRODUCTS:
        failure = None
        try:
            sellers = [pool.id for pool in pools if product in pool.settings.market.products]
            _fill_gaps(client.prices_eur_per_mw, sellers, product, now)
        except OpenDataError as error:
            failure = f"{PRODUCTS[product].label} prices could not be fetched. {error}"
        with transaction() as session:
            set_alert(
                session, pool_id=None, day=None, kind="fetch_failed", key=product, message=failure, now=now
            )
    for pool in pools:
        _stop_waiting(pool, now)


def _fill_gaps(
    fetch: Callable[[str, datetime, datetime], dict[datetime, float]],
    pool_ids: list[UUID],
    product: str,
    now: datetime,
) -> None:
    with transaction() as session:
        gaps = {start for pool_id in pool_ids for start in _gaps(session, pool_id, product, now)}
    published = fetch(product, min(gaps), max(gaps) + HOUR) if gaps else {}
    for pool_id in pool_ids if published else ():
        with transaction() as session:
            lock(session, "prices", pool_id)  # a price that came during the call stays
            prices = {
                start: published[start]
                for start in _gaps(session, pool_id, product, now)
                if start in published
            }
            store_prices(session, pool_id, product, prices, source="open_data", now=now)


def _gaps(session: Session, pool_id: UUID, product: str, now: datetime) -> list[datetime]:
    """Hours that have cleared, but have no price. Prices from results and from staff are never replaced."""
    today = calendar.day_of(now)
    last_day = today + DAY if now >= calendar.results_due(today + DAY, product) else today
    begin, end = calendar.day_start(today - LOOK_BACK), calendar.day_end(last_day)
    known = {
        row.start
        for row in prices_in_effect(session, pool_id, "clearing", begin, end)
        if row.product == product
    }
    hours = (begin + index * HOUR for index in range((end - begin) // HOUR))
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
