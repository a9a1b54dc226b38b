"""Settlements, the ledger, closed months and disputes."""

from datetime import date, datetime
from uuid import UUID

from sqlalchemy import BigInteger, ForeignKey, Index, Text, UniqueConstraint
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.orm import Mapped, mapped_column

from app.engine.choices import Side
from app.platform.tables import APPEND_ONLY, Base, Cents, Id, Json, Serial, SerialKey


class Settlement(Base):
    """One version of a day's payoffs."""

    __tablename__ = "settlements"
    __table_args__ = (UniqueConstraint("pool_id", "day", "version"), {"info": APPEND_ONLY})

    id: Mapped[Id]
    serial: Mapped[Serial]
    pool_id: Mapped[UUID] = mapped_column(ForeignKey("pools.id"))
    day: Mapped[date]
    version: Mapped[int]
    run_id: Mapped[UUID] = mapped_column(ForeignKey("bid_runs.id"))
    other_ders: Mapped[list[Json]] = mapped_column(server_default="[]")  # of earlier runs whose bids stand
    simulated: Mapped[bool]  # its bids reached only the simulated market
    total_cents: Mapped[Cents]
    changes: Mapped[str]  # what differs from the version before; names no DER
    reason: Mapped[str | None]  # as staff gave it
    assumed_zero: Mapped[Json]  # by DER id: the hours whose missing actuals were counted as 0
    engine_version: Mapped[str]
    created_by: Mapped[str]
    created_at: Mapped[datetime]


class SettlementHour(Base):
    """One game of an hour. Arrays follow the run's DERs, and then the settlement's others."""

    __tablename__ = "settlement_hours"
    __table_args__ = ({"info": APPEND_ONLY},)

    settlement_id: Mapped[UUID] = mapped_column(ForeignKey("settlements.id"), primary_key=True)
    hour: Mapped[int] = mapped_column(primary_key=True)
    game: Mapped[int] = mapped_column(primary_key=True, server_default="0")
    side: Mapped[Side] = mapped_column(Text, server_default="up")
    evaluated_hour_id: Mapped[UUID] = mapped_column(ForeignKey("evaluated_hours.id"))
    prices_eur_per_mw: Mapped[Json]  # of the products that the market took
    price_eur_per_mw: Mapped[float]  # Σ w·α·price
    rule: Mapped[str]
    passed: Mapped[bool | None]  # None if nothing was sold
    total_cents: Mapped[Cents]
    payoff_cents: Mapped[list[int]] = mapped_column(ARRAY(BigInteger))
    standalone_cents: Mapped[list[int]] = mapped_column(ARRAY(BigInteger))
    holding_cost_cents: Mapped[list[int] | None] = mapped_column(ARRAY(BigInteger))
    standalone_cost_cents: Mapped[list[int] | None] = mapped_column(ARRAY(BigInteger))


class LedgerEntry(Base):
    """What one version changed for one DER. A day's entries add up to its latest version."""

    __tablename__ = "ledger_entries"
    __table_args__ = (
        UniqueConstraint("settlement_id", "der_id"),
        Index(None, "pool_id", "day"),
        Index(None, "pool_id", "month"),
        Index(None, "owner_id", "day"),
        Index(None, "der_id", "day"),
        {"info": APPEND_ONLY},
    )

    serial: Mapped[SerialKey]
    settlement_id: Mapped[UUID] = mapped_column(ForeignKey("settlements.id"))
    pool_id: Mapped[UUID] = mapped_column(ForeignKey("pools.id"))
    owner_id: Mapped[UUID] = mapped_column(ForeignKey("owners.id"))
    der_id: Mapped[UUID] = mapped_column(ForeignKey("ders.id"))
    day: Mapped[date]
    month: Mapped[date]  # the first day of the month whose statement shows it
    payoff_cents: Mapped[Cents]
    sanction_cents: Mapped[Cents]  # the part of the payoff from hours in which it was below 0
    standalone_cents: Mapped[Cents]
    fee_cents: Mapped[Cents]
    holding_cost_cents: Mapped[Cents] = mapped_column(server_default="0")
    standalone_cost_cents: Mapped[Cents] = mapped_column(server_default="0")


class ClosedMonth(Base):
    __tablename__ = "closed_months"
    __table_args__ = ({"info": APPEND_ONLY},)

    pool_id: Mapped[UUID] = mapped_column(ForeignKey("pools.id"), primary_key=True)
    month: Mapped[date] = mapped_column(primary_key=True)
    names: Mapped[Json]  # of the pool, owners and DERs by id, so that a later renaming changes no statement
    simulated_apart: Mapped[bool] = mapped_column(server_default="false")  # the pool had a real day by then
    closed_by: Mapped[str]
    closed_at: Mapped[datetime]


class Dispute(Base):
    __tablename__ = "disputes"

    id: Mapped[Id]
    serial: Mapped[Serial]
    pool_id: Mapped[UUID] = mapped_column(ForeignKey("pools.id"), index=True)
    owner_id: Mapped[UUID] = mapped_column(ForeignKey("owners.id"), index=True)
    day: Mapped[date]
    version: Mapped[int]
    message: Mapped[str]
    created_at: Mapped[datetime]
    answer: Mapped[str | None]
    upheld: Mapped[bool | None]
    answered_by: Mapped[str | None]
    answered_at: Mapped[datetime | None]
