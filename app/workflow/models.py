"""A bid or an evaluation as its requester sees it. The queue's own tasks do the work."""

from datetime import date, datetime
from typing import Literal
from uuid import UUID

from sqlalchemy import ForeignKey, Index, Select, Text, Uuid, select
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.orm import Mapped, mapped_column

from app.platform.tables import Base, Id, Json, Serial

JobKind = Literal["bid", "evaluate"]
JobStatus = Literal["queued", "running", "succeeded", "failed"]
UNFINISHED: tuple[JobStatus, ...] = ("queued", "running")


class Job(Base):
    __tablename__ = "jobs"
    __table_args__ = (Index(None, "pool_id", "day"),)

    id: Mapped[Id]
    serial: Mapped[Serial]
    kind: Mapped[JobKind] = mapped_column(Text)
    pool_id: Mapped[UUID] = mapped_column(ForeignKey("pools.id"))
    day: Mapped[date]
    options: Mapped[Json]
    requested_by: Mapped[str]
    status: Mapped[JobStatus] = mapped_column(Text, index=True)
    progress: Mapped[float] = mapped_column(default=0.0)
    error: Mapped[str | None]
    run_id: Mapped[UUID | None] = mapped_column(ForeignKey("bid_runs.id"))  # what a bid job froze
    # The step that is fanned out to the workers, and the hours or games of it that have not come back.
    step: Mapped[str | None]
    awaited: Mapped[list[UUID]] = mapped_column(ARRAY(Uuid), default=list)
    created_at: Mapped[datetime]
    started_at: Mapped[datetime | None]
    submitted_at: Mapped[datetime | None]  # when a bid job handed its bids to the market
    finished_at: Mapped[datetime | None]


def unsubmitted_bids(pool_id: UUID, day: date) -> Select[UUID]:
    """The bid jobs that have yet to hand their bids to the market."""
    query = select(Job.id).filter_by(pool_id=pool_id, day=day, kind="bid", submitted_at=None)
    return query.where(Job.status.in_(UNFINISHED))
