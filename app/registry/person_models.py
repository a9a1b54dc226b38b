"""People who sign in by a link."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import CheckConstraint, ForeignKey, Text
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.orm import Mapped, mapped_column

from app.mail.kinds import NoticeKind
from app.platform.tables import Base, Id, Serial
from app.registry.access import KeyRole


class Person(Base):
    """One address may be several, as that of a consultant who works for two owners."""

    __tablename__ = "people"
    __table_args__ = (CheckConstraint("(role = 'owner') = (owner_id IS NOT NULL)", name="owner_has_owner"),)

    id: Mapped[Id]
    serial: Mapped[Serial]
    name: Mapped[str]
    email: Mapped[str] = mapped_column(index=True)
    role: Mapped[KeyRole] = mapped_column(Text)
    owner_id: Mapped[UUID | None] = mapped_column(ForeignKey("owners.id"), index=True)
    muted_mail: Mapped[list[NoticeKind]] = mapped_column(ARRAY(Text), server_default="{}")
    created_at: Mapped[datetime]
    signed_in_at: Mapped[datetime | None]
    removed_at: Mapped[datetime | None]
