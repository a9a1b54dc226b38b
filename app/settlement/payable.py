"""Which of a pool's money is real. Simulated money is a pool's whole result only until it has a real day."""

from uuid import UUID

from sqlalchemy import ColumnElement, exists, select
from sqlalchemy.orm import Session

from app.market.models import MarketDocument
from app.registry.day_models import PoolDay
from app.settlement.models import ClosedMonth, LedgerEntry, Settlement


def has_real_day(session: Session, pool_id: UUID) -> bool:
    """A day that is settled on the real market, or is bid there and will be."""
    settled = exists().where(Settlement.pool_id == pool_id, ~Settlement.simulated)
    bid = exists().where(
        PoolDay.pool_id == pool_id,
        PoolDay.state == "bid",
        MarketDocument.pool_id == pool_id,
        MarketDocument.day == PoolDay.day,
        MarketDocument.kind == "bid",
        MarketDocument.gateway != "simulated",
    )
    return bool(session.scalar(select(settled | bid)))


def set_apart(session: Session, pool_id: UUID) -> ColumnElement[bool]:
    """Whether a ledger entry, joined to its settlement, stays out of what is payable."""
    # A closed month keeps the answer that it was closed with, and an open one takes today's.
    apart_today = has_real_day(session, pool_id)
    otherwise = select(ClosedMonth.month).filter_by(pool_id=pool_id, simulated_apart=not apart_today)
    differs = LedgerEntry.month.in_(session.scalars(otherwise).all())
    return Settlement.simulated & (~differs if apart_today else differs)
