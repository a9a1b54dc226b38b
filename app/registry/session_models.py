"""A browser that has signed in."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import CheckConstraint, ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.platform.tables import Base, Json


class BrowserSession(Base):
    __tablename__ = "browser_sessions"
    __table_args__ = (CheckConstraint("(key_id IS NULL) <> (person_id IS NULL)", name="key_or_person"),)

    token_hash: Mapped[str] = mapped_column(primary_key=True)
    key_id: Mapped[UUID | None] = mapped_column(ForeignKey("api_keys.id"))
    person_id: Mapped[UUID | None] = mapped_column(ForeignKey("people.id"))
    pool_id: Mapped[UUID | None] = mapped_column(ForeignKey("pools.id"))  # the one that it looked at last
    notice: Mapped[Json | None]  # for the next page to show, once
    expires_at: Mapped[datetime] = mapped_column(index=True)
