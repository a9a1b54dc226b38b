"""Each hour after delivery: what was available and accepted, and the realized game that follows."""

from uuid import UUID

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from app.bidding.models import StoredOutcome
from app.platform.tables import APPEND_ONLY, Base, Id, Json


class ActualHour(Base):
    """Frozen inputs. A correction adds a row for each hour that it changes; only those are played again."""

    __tablename__ = "actual_hours"
    __table_args__ = (UniqueConstraint("bid_hour_id", "fingerprint"), {"info": APPEND_ONLY})

    id: Mapped[Id]
    bid_hour_id: Mapped[UUID] = mapped_column(ForeignKey("planned_hours.id"))
    fingerprint: Mapped[str]
    power_mw: Mapped[bytes]
    energy_mwh: Mapped[bytes]
    accepted_share: Mapped[Json]  # by product of the hour's mix


class EvaluatedHour(StoredOutcome, Base):
    __tablename__ = "evaluated_hours"
    __table_args__ = ({"info": APPEND_ONLY},)

    id: Mapped[UUID] = mapped_column(ForeignKey("actual_hours.id"), primary_key=True)
    deliveries: Mapped[list[Json]]  # one for each DVPP of the planned hour
