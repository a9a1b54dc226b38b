"""A pool's delivery days."""

from datetime import date, datetime
from uuid import UUID, uuid4

from sqlalchemy import select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.registry.day_models import PoolDay


def find_day(session: Session, pool_id: UUID, day: date) -> PoolDay | None:
    return session.scalar(select(PoolDay).where(PoolDay.pool_id == pool_id, PoolDay.day == day))


def lock_day(session: Session, pool_id: UUID, day: date, now: datetime) -> PoolDay:
    """The day's row, made if need be, and locked until the transaction ends."""
    row = {"id": uuid4(), "pool_id": pool_id, "day": day, "state": "open", "updated_at": now}
    session.execute(insert(PoolDay).values(row).on_conflict_do_nothing())
    query = select(PoolDay).where(PoolDay.pool_id == pool_id, PoolDay.day == day)
    return session.scalars(
        query.with_for_update(key_share=True).execution_options(populate_existing=True)
    ).one()
