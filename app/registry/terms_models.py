"""Changes to a pool's terms, and owners' acceptances."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.platform.tables import APPEND_ONLY, Base, Json, Serial


class TermsChange(Base):
    """A pool begins with version 1, so the first change makes version 2."""

    __tablename__ = "terms_changes"
    __table_args__ = ({"info": APPEND_ONLY},)

    pool_id: Mapped[UUID] = mapped_column(ForeignKey("pools.id"), primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    before: Mapped[Json]
    after: Mapped[Json]
    changed_at: Mapped[datetime]


class TermsAcceptance(Base):
    __tablename__ = "terms_acceptances"
    __table_args__ = ({"info": APPEND_ONLY},)

    pool_id: Mapped[UUID] = mapped_column(ForeignKey("pools.id"), primary_key=True)
    owner_id: Mapped[UUID] = mapped_column(ForeignKey("owners.id"), primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    serial: Mapped[Serial]
    clauses: Mapped[list[Json]]  # in the words that were shown, which a later release may change
    accepted_by: Mapped[str]
    accepted_at: Mapped[datetime]
