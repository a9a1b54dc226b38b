"""Tells an owner when a change comes too late to alter a bid."""

from datetime import datetime, timedelta
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.fingrid import calendar
from app.registry.day_models import PoolDay
from app.registry.models import Pool

TIME_FOR_AN_ANSWER = timedelta(minutes=5)


def first_gate(pool: Pool, pool_day: PoolDay) -> datetime:
    """Of the products that the pool sells, and of those that it has bid for the day."""
    gate = calendar.gate(pool_day.day, pool.settings.market.products)
    return min(gate, pool_day.first_gate or gate)


def last_renewal(pool: Pool, pool_day: PoolDay) -> datetime:
    """A change from this instant on renews no bid, since the market could not answer before the gate."""
    return first_gate(pool, pool_day) - TIME_FOR_AN_ANSWER


def standing_bid_notices(
    session: Session, pool_id: UUID, now: datetime, start: datetime | None = None, end: datetime | None = None
) -> list[str]:
    """For a change to a DER that concerns the time from `start` to `end`, or else all time to come."""
    pool, begin = session.get_one(Pool, pool_id), max(now, start or now)
    if pool.mode != "live" or (end is not None and end <= begin):
        return []
    bid = select(PoolDay).filter_by(pool_id=pool_id, state="bid").order_by(PoolDay.day)
    days = session.scalars(bid.where(PoolDay.day >= calendar.day_of(begin)))
    return [
        f"The bid for {one.day} stands: this change comes too late to alter it. Any duty on that day still "
        "holds, and power that is missing may be sanctioned."
        for one in days
        if now >= last_renewal(pool, one) and (end is None or calendar.day_start(one.day) < end)
    ]
