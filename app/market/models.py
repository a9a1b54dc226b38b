"""Every document to and from the market, and the outbox."""

from datetime import date, datetime
from typing import Literal
from uuid import UUID

from sqlalchemy import ForeignKey, Index, Text
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.market.schemas import Direction, DocumentKind, DocumentStatus
from app.platform.tables import APPEND_ONLY, Base, Id, Serial
from app.registry.schemas.pools import Gateway

OutboxState = Literal["queued", "staged", "for_download", "sent", "accepted", "rejected", "expired"]
UNSENT: tuple[OutboxState, ...] = ("queued", "staged")


class OutboxEntry(Base):
    """How far an outgoing document has come. Changed only under its day's lock."""

    __tablename__ = "outbox_entries"

    id: Mapped[UUID] = mapped_column(ForeignKey("market_documents.id"), primary_key=True)
    state: Mapped[OutboxState] = mapped_column(Text, index=True)
    deadline: Mapped[datetime | None]  # the gate: from then on it must not leave
    sent_at: Mapped[datetime | None]
    reason: Mapped[str | None]


class MarketDocument(Base):
    """The bytes are the record: bids and results are read from them, and are stored nowhere else."""

    __tablename__ = "market_documents"
    __table_args__ = (
        Index(None, "pool_id", "day"),
        Index(None, "provider_eic", "day"),
        {"info": APPEND_ONLY},
    )

    id: Mapped[Id]
    serial: Mapped[Serial]
    direction: Mapped[Direction] = mapped_column(Text)
    kind: Mapped[DocumentKind] = mapped_column(Text)
    gateway: Mapped[Gateway] = mapped_column(Text)
    # Null where an incoming document does not tell.
    pool_id: Mapped[UUID | None] = mapped_column(ForeignKey("pools.id"))
    day: Mapped[date | None]
    product: Mapped[str | None]
    mrid: Mapped[str | None] = mapped_column(index=True)
    provider_eic: Mapped[str | None]
    run_id: Mapped[UUID | None] = mapped_column(ForeignKey("bid_runs.id"))  # of bids; null in a withdrawal
    part: Mapped[int] = mapped_column(server_default="0")  # from 0, where bids are split over documents
    answers_id: Mapped[UUID | None] = mapped_column(ForeignKey("market_documents.id"))
    set_aside_reason: Mapped[str | None]
    file_name: Mapped[str]
    sha256: Mapped[str]
    content: Mapped[bytes] = mapped_column(deferred=True)
    recorded_at: Mapped[datetime]

    outbox: Mapped[OutboxEntry] = relationship(lazy="joined")  # outgoing documents only

    @property
    def status(self) -> DocumentStatus:
        if self.direction == "in":
            return "set_aside" if self.set_aside_reason else "applied"
        return "queued" if self.outbox.state == "staged" else self.outbox.state

    @property
    def answered(self) -> bool:
        return self.status in ("accepted", "rejected")

    @property
    def reason(self) -> str | None:
        return self.set_aside_reason if self.direction == "in" else self.outbox.reason

    @property
    def sent_at(self) -> datetime | None:
        return None if self.direction == "in" else self.outbox.sent_at
