"""Prices, and each run of the bid job with its frozen inputs."""

from datetime import datetime
from typing import Literal
from uuid import UUID

from sqlalchemy import ForeignKey, Index, Integer, Text, UniqueConstraint
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.orm import Mapped, mapped_column

from app.engine.choices import Side
from app.platform.tables import APPEND_ONLY, Base, Id, Json, SerialKey

PriceKind = Literal["clearing", "expected"]
PriceSource = Literal["staff", "result", "simulated", "open_data", "entsoe"]


class Price(Base):
    """The latest row for an hour is the one in effect."""

    __tablename__ = "prices"
    __table_args__ = (Index(None, "pool_id", "kind", "start"), {"info": APPEND_ONLY})

    serial: Mapped[SerialKey]
    pool_id: Mapped[UUID] = mapped_column(ForeignKey("pools.id"))
    kind: Mapped[PriceKind] = mapped_column(Text)
    product: Mapped[str]
    start: Mapped[datetime]
    price_eur_per_mw: Mapped[float]
    source: Mapped[PriceSource] = mapped_column(Text)
    key_id: Mapped[UUID | None] = mapped_column(ForeignKey("api_keys.id"))
    recorded_at: Mapped[datetime]


class BidRun(Base):
    """One bidding of a day, with the settings and DERs as they were."""

    __tablename__ = "bid_runs"
    __table_args__ = (UniqueConstraint("pool_day_id", "number"), {"info": APPEND_ONLY})

    id: Mapped[Id]
    pool_day_id: Mapped[UUID] = mapped_column(ForeignKey("pool_days.id"))
    number: Mapped[int]
    renews_id: Mapped[UUID | None] = mapped_column(ForeignKey("bid_runs.id"))  # whose settings it keeps
    fingerprint: Mapped[str]  # of all the inputs: the same inputs make no new run
    settings: Mapped[Json]
    ders: Mapped[list[Json]]  # in the order of the coalition bits
    engine_version: Mapped[str]
    created_at: Mapped[datetime]


class BidHour(Base):
    """What a run knew of one hour."""

    __tablename__ = "bid_hours"
    __table_args__ = (UniqueConstraint("run_id", "hour"), {"info": APPEND_ONLY})

    id: Mapped[Id]
    run_id: Mapped[UUID] = mapped_column(ForeignKey("bid_runs.id"))
    hour: Mapped[int]
    start: Mapped[datetime]
    power_mw: Mapped[bytes] = mapped_column(deferred=True, deferred_group="scenarios")
    energy_mwh: Mapped[bytes] = mapped_column(deferred=True, deferred_group="scenarios")
    without_forecast: Mapped[list[int]] = mapped_column(ARRAY(Integer))  # indexes of DERs that count as 0
    expected_prices_eur_per_mw: Mapped[Json]  # by product; null where unknown
    outlook: Mapped[Json | None]  # the recent prices and the spot price; None in a run of release 1.0
    holding_costs_eur_per_mw: Mapped[Json] = mapped_column(server_default="{}")  # as forecast, by DER index


class PlannedHour(Base):
    """The hour's offers. Release 1.0 stored a mix and DVPPs in their place."""

    __tablename__ = "planned_hours"
    __table_args__ = ({"info": APPEND_ONLY},)

    id: Mapped[UUID] = mapped_column(ForeignKey("bid_hours.id"), primary_key=True)
    offers: Mapped[list[Json] | None]
    mix: Mapped[Json | None]
    dvpps: Mapped[list[Json] | None]


class KeptPartitions(Base):
    """Work that can be done again: see `partitions`."""

    __tablename__ = "kept_partitions"

    key: Mapped[str] = mapped_column(primary_key=True)  # the bid hour's id and the side
    content: Mapped[bytes]
    expires_at: Mapped[datetime] = mapped_column(index=True)


class GameRow(Base):
    """Some of an hour's DERs, on one side, with the bids that they are held to."""

    __tablename__ = "games"
    __table_args__ = ({"info": APPEND_ONLY},)

    id: Mapped[Id]
    bid_hour_id: Mapped[UUID] = mapped_column(ForeignKey("planned_hours.id"), index=True)
    side: Mapped[Side] = mapped_column(Text)
    step: Mapped[int]
    mix: Mapped[Json]
    players: Mapped[list[int]] = mapped_column(ARRAY(Integer))  # indexes into the run's DERs
    dvpps: Mapped[list[Json]]  # their members are places among the players


class StoredOutcome:
    """Columns of an allocated game."""

    outcome: Mapped[Json]
    values_mw: Mapped[bytes | None] = mapped_column(deferred=True)  # the coalition table, up to 12 DERs


class ForecastHour(StoredOutcome, Base):
    """A game's values as forecast."""

    __tablename__ = "forecast_hours"
    __table_args__ = ({"info": APPEND_ONLY},)

    id: Mapped[UUID] = mapped_column(ForeignKey("games.id"), primary_key=True)
