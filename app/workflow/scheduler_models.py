"""What the scheduler remembers of a day that is bid."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.platform.tables import Base


class DayCheck(Base):
    """The scheduler looks at the day again only when its mark changes, or at `recheck_at`."""

    __tablename__ = "day_checks"

    pool_day_id: Mapped[UUID] = mapped_column(ForeignKey("pool_days.id"), primary_key=True)
    mark: Mapped[str]
    evaluations: Mapped[int]  # jobs started on this mark: renewals until the day ends, then evaluations
    recheck_at: Mapped[datetime | None]
