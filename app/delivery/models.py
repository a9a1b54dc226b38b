"""Each game after delivery: what was available and accepted, and the realized game that follows."""

from uuid import UUID

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from app.bidding.models import StoredOutcome
from app.platform.tables import APPEND_ONLY, Base, Id, Json


class ActualHour(Base):
    """Frozen inputs. A correction adds a row for each game that it changes; only those are played again."""

    __tablename__ = "actual_hours"
    __table_args__ = (UniqueConstraint("game_id", "fingerprint"), {"info": APPEND_ONLY})

    id: Mapped[Id]
    game_id: Mapped[UUID] = mapped_column(ForeignKey("games.id"))
    fingerprint: Mapped[str]
    power_mw: Mapped[bytes]  # of all the run's DERs
    energy_mwh: Mapped[bytes]
    accepted_share: Mapped[Json]  # by product


class EvaluatedHour(StoredOutcome, Base):
    __tablename__ = "evaluated_hours"
    __table_args__ = ({"info": APPEND_ONLY},)

    id: Mapped[UUID] = mapped_column(ForeignKey("actual_hours.id"), primary_key=True)
    deliveries: Mapped[list[Json]]  # one for each DVPP of the game
    engine_version: Mapped[str] = mapped_column(server_default="1.0.0")
