"""Clearing prices, and the prices that are expected before them."""

from collections.abc import Mapping
from datetime import date, datetime
from uuid import UUID

from sqlalchemy import insert, select
from sqlalchemy.dialects.postgresql import distinct_on
from sqlalchemy.orm import Session

from app.bidding.models import Price, PriceKind, PriceSource
from app.engine.prices import RECENT_DAYS
from app.engine.products import PRODUCTS
from app.files.prices import SPOT
from app.fingrid.calendar import DAY, HOUR, day_end, day_hours, day_start
from app.offers.terms import Outlook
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
    # A real price replaces a generated one even if it is the same, so that real bids may use it.
    replaceable = "simulated" if source != "simulated" else None
    known = {
        row.start: row.price_eur_per_mw
        for row in in_effect
        if row.product == product and row.source != replaceable
    }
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
    """For each hour of the day, the price of each product that has one, and the spot price."""
    by_start: dict[datetime, dict[str, float]] = {start: {} for start in day_hours(day)}
    for row in prices_in_effect(session, pool_id, kind, day_start(day), day_end(day)):
        by_start[row.start][row.product] = row.price_eur_per_mw
    return list(by_start.values())


def day_outlooks(session: Session, pool_id: UUID, day: date, *, real: bool) -> list[Outlook]:
    """What is known of each hour's prices before its auction. No generated price informs a `real` bid."""
    begin = day_start(day)
    known: dict[str, dict[datetime, float]] = {series: {} for series in (*PRODUCTS, SPOT)}
    for row in prices_in_effect(session, pool_id, "clearing", begin - RECENT_DAYS * DAY, day_end(day)):
        if not (real and row.source == "simulated"):
            known[row.product][row.start] = row.price_eur_per_mw
    spot = known.pop(SPOT)
    return [
        Outlook.at(start, begin, known, spot, posted)
        for start, posted in zip(day_hours(day), day_prices(session, pool_id, day, "expected"), strict=True)
    ]
