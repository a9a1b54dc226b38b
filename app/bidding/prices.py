"""Clearing prices, and the prices that are expected before them."""

from collections.abc import Mapping
from datetime import date, datetime
from uuid import UUID

from sqlalchemy import insert, select
from sqlalchemy.dialects.postgresql import distinct_on
from sqlalchemy.orm import Session

from app.bidding.models import Price, PriceKind, PriceSource
from app.bidding.schemas import PriceBasis
from app.engine.market import Market
from app.engine.prices import RECENT_DAYS, recent_price
from app.engine.products import PRODUCTS
from app.fingrid.calendar import DAY, HOUR, day_end, day_hours, day_start
from app.platform.database import lock


def store_prices(
    session: Session,
    pool_id: UUID,
    product: str,
    prices_eur_per_mw: Mapping[datetime, float],
    *,
    source: PriceSource,
    now: datetime,
    kind: PriceKind = "clearing",
    key_id: UUID | None = None,
) -> int:
    """Append the prices that differ from those in effect, and say how many did."""
    if not prices_eur_per_mw:
        return 0
    lock(session, "prices", pool_id)
    in_effect = prices_in_effect(
        session, pool_id, kind, min(prices_eur_per_mw), max(prices_eur_per_mw) + HOUR
    )
    known = {row.start: row.price_eur_per_mw for row in in_effect if row.product == product}
    shared = {"pool_id": pool_id, "kind": kind, "product": product, "source": source, "key_id": key_id}
    rows = [
        shared | {"start": start, "price_eur_per_mw": price, "recorded_at": now}
        for start, price in prices_eur_per_mw.items()
        if known.get(start) != price
    ]
    if rows:
        session.execute(insert(Price), rows)
    return len(rows)


def prices_in_effect(
    session: Session, pool_id: UUID, kind: PriceKind, start: datetime, end: datetime
) -> list[Price]:
    query = select(Price).where(
        Price.pool_id == pool_id, Price.kind == kind, Price.start >= start, Price.start < end
    )
    latest = query.ext(distinct_on(Price.start, Price.product)).order_by(
        Price.start, Price.product, Price.serial.desc()
    )
    return list(session.scalars(latest))


def day_prices(
    session: Session, pool_id: UUID, day: date, kind: PriceKind = "clearing"
) -> list[dict[str, float]]:
    """For each hour of the day, the price of each product that has one."""
    by_start: dict[datetime, dict[str, float]] = {start: {} for start in day_hours(day)}
    for row in prices_in_effect(session, pool_id, kind, day_start(day), day_end(day)):
        by_start[row.start][row.product] = row.price_eur_per_mw
    return list(by_start.values())


def expected_prices(session: Session, pool_id: UUID, day: date) -> list[dict[str, float | None]]:
    """For each hour: the forecast that staff posted, else recent clearing prices, else None."""
    begin = day_start(day)
    recent: dict[str, dict[datetime, float]] = {product: {} for product in PRODUCTS}
    for row in prices_in_effect(session, pool_id, "clearing", begin - RECENT_DAYS * DAY, begin):
        recent[row.product][row.start] = row.price_eur_per_mw
    return [
        {product: posted.get(product, recent_price(recent[product], start, begin)) for product in PRODUCTS}
        for start, posted in zip(day_hours(day), day_prices(session, pool_id, day, "expected"), strict=True)
    ]


def forecast_price(
    market: Market, clearing_eur_per_mw: Mapping[str, float], expected_eur_per_mw: Mapping[str, float | None]
) -> tuple[float | None, PriceBasis]:
    """The price at which to show an hour's forecast values, and which price that is."""
    known = {name: price for name, price in expected_eur_per_mw.items() if price is not None} | dict(
        clearing_eur_per_mw
    )
    if not market.mix.keys() <= known.keys():
        return None, "unknown"
    return market.price_eur_per_mw(
        known
    ), "clearing" if market.mix.keys() <= clearing_eur_per_mw.keys() else "expected"
