"""Replies that are kept for a repeat of their request."""

from datetime import datetime

from sqlalchemy.orm import Mapped, mapped_column

from app.platform.tables import Base


class StoredReply(Base):
    __tablename__ = "stored_replies"

    lookup_hash: Mapped[bytes] = mapped_column(primary_key=True)  # of the caller's secret and Idempotency-Key
    request_hash: Mapped[bytes]
    status_code: Mapped[int]
    sealed_body: Mapped[bytes]  # encrypted, since it may hold a new key or invitation code
    expires_at: Mapped[datetime] = mapped_column(index=True)
