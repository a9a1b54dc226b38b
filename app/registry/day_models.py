"""A pool's delivery days. They lie this low so that any change to a DER can tell which bids it misses."""

from datetime import date, datetime
from typing import Literal
from uuid import UUID

from sqlalchemy import ForeignKey, Text, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from app.platform.tables import Base, Id

DayState = Literal["open", "bid", "withdrawn", "missed", "settled"]


class PoolDay(Base):
    """Whoever changes the day locks this row."""

    __tablename__ = "pool_days"
    __table_args__ = (UniqueConstraint("pool_id", "day"),)

    id: Mapped[Id]
    pool_id: Mapped[UUID] = mapped_column(ForeignKey("pools.id"))
    day: Mapped[date]
    state: Mapped[DayState] = mapped_column(Text)
    run_number: Mapped[int | None]  # the run whose bids were submitted last; once settled, the one settled
    first_gate: Mapped[datetime | None]  # of all that was bid for it, which the settings may no longer sell
    updated_at: Mapped[datetime]
