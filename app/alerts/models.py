"""Alerts, and where they are posted."""

from datetime import date, datetime
from uuid import UUID

from sqlalchemy import ForeignKey, Index, Text, text
from sqlalchemy.orm import Mapped, mapped_column

from app.alerts.schemas import AlertKind, AlertStatus, WebhookStatus
from app.platform.tables import Base, Id, Serial

UNRESOLVED = text("resolved_at IS NULL")


class Alert(Base):
    __tablename__ = "alerts"
    __table_args__ = (
        Index(None, "cause", unique=True, postgresql_where=UNRESOLVED),
        Index(None, "pool_id", "day"),
    )

    id: Mapped[Id]
    serial: Mapped[Serial]
    pool_id: Mapped[UUID | None] = mapped_column(ForeignKey("pools.id"))
    day: Mapped[date | None]
    kind: Mapped[AlertKind] = mapped_column(Text)
    cause: Mapped[str]  # pool, day, kind and key in one, since nulls are never equal in a unique index
    message: Mapped[str]
    raised_at: Mapped[datetime]
    resolved_at: Mapped[datetime | None]
    dismissed_at: Mapped[datetime | None]
    webhook_status: Mapped[WebhookStatus | None] = mapped_column(Text)
    webhook_due_at: Mapped[datetime | None] = mapped_column(index=True)
    webhook_attempts: Mapped[int] = mapped_column(default=0)
    webhook_error: Mapped[str | None]

    @property
    def status(self) -> AlertStatus:
        if self.resolved_at:
            return "resolved"
        return "dismissed" if self.dismissed_at else "open"


class Webhook(Base):
    """At most one row."""

    __tablename__ = "alert_webhooks"

    id: Mapped[Id]
    url: Mapped[str]
    secret: Mapped[str | None]
    set_at: Mapped[datetime]
