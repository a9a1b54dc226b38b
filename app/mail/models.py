"""The outbox, the secrets of links, and what has been told."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import Text
from sqlalchemy.orm import Mapped, mapped_column

from app.mail.kinds import MailKind, MailStatus
from app.platform.tables import Base, Id, Json, Serial


class Message(Base):
    __tablename__ = "mail_messages"

    id: Mapped[Id]
    serial: Mapped[Serial]
    kind: Mapped[MailKind] = mapped_column(Text)
    recipient_id: Mapped[UUID] = mapped_column(index=True)  # a person, an owner or an invitation
    address: Mapped[str]
    subject: Mapped[str]
    body: Mapped[str]
    link: Mapped[Json | None]  # its secret is made as the message leaves, so none is ever stored
    created_at: Mapped[datetime]
    status: Mapped[MailStatus] = mapped_column(Text)
    due_at: Mapped[datetime | None] = mapped_column(index=True)  # while it waits
    refusals: Mapped[int] = mapped_column(default=0)
    error: Mapped[str | None]
    sent_at: Mapped[datetime | None]


class LinkToken(Base):
    __tablename__ = "link_tokens"

    token_hash: Mapped[str] = mapped_column(primary_key=True)
    subject_id: Mapped[UUID]  # the person or invitation that it opens
    shown_to_id: Mapped[UUID | None]  # the person or key that got it to pass on
    expires_at: Mapped[datetime] = mapped_column(index=True)


class Noticed(Base):
    """An event whose notices have been written, so that nobody is told twice."""

    __tablename__ = "noticed_causes"

    cause: Mapped[str] = mapped_column(primary_key=True)
    expires_at: Mapped[datetime] = mapped_column(index=True)
