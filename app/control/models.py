"""Recorded activations, each with its verdict."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import ForeignKey, Text
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.orm import Mapped, mapped_column

from app.engine.choices import Side
from app.engine.products import PRODUCTS
from app.platform.tables import APPEND_ONLY, Base, Id, Json, Serial


class Activation(Base):
    __tablename__ = "activations"
    __table_args__ = ({"info": APPEND_ONLY},)

    id: Mapped[Id]
    serial: Mapped[Serial]
    bid_hour_id: Mapped[UUID] = mapped_column(ForeignKey("planned_hours.id"), index=True)
    start: Mapped[datetime]
    dvpp: Mapped[int | None]  # None: all of the hour's DVPPs together
    bid_mw: Mapped[float]
    mix: Mapped[Json]
    paired: Mapped[bool] = mapped_column(server_default="false")  # the mix went out as combination bids
    accepted_share: Mapped[Json]
    time_s: Mapped[bytes] = mapped_column(deferred=True, deferred_group="samples")
    power_mw: Mapped[bytes] = mapped_column(deferred=True, deferred_group="samples")  # above the baseline
    samples: Mapped[int]
    passed: Mapped[bool]
    margin_mw: Mapped[float]
    worst_time_s: Mapped[float]
    tolerance_mw: Mapped[float]
    reason: Mapped[str]
    notes: Mapped[list[str]] = mapped_column(ARRAY(Text))
    key_id: Mapped[UUID | None] = mapped_column(ForeignKey("api_keys.id"))
    recorded_by: Mapped[str]
    recorded_at: Mapped[datetime]

    @property
    def side(self) -> Side:
        return PRODUCTS[next(iter(self.mix))].side
