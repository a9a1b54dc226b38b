"""Forecasts and actuals as they were known at each time. Rows are only ever added: the latest counts."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import ARRAY, BigInteger, Double, ForeignKey, Index, Text
from sqlalchemy.orm import Mapped, mapped_column

from app.forecasts.schemas.replies import Form, Origin, SeriesName
from app.platform.tables import APPEND_ONLY, Base, Id, Json, Serial


class _Statement:
    """Who said something about a DER, and when."""

    id: Mapped[Id]
    serial: Mapped[Serial]
    der_id: Mapped[UUID] = mapped_column(ForeignKey("ders.id"))
    recorded_at: Mapped[datetime]
    posted_by: Mapped[str]
    key_id: Mapped[UUID | None] = mapped_column(ForeignKey("api_keys.id"))


class Post(_Statement, Base):
    __tablename__ = "series_posts"
    __table_args__ = (Index(None, "der_id", "serial"), {"info": APPEND_ONLY})

    series: Mapped[SeriesName] = mapped_column(Text)
    form: Mapped[Form] = mapped_column(Text)
    origin: Mapped[Origin] = mapped_column(Text)
    quantile_levels: Mapped[list[float] | None] = mapped_column(ARRAY(Double))
    start: Mapped[datetime]
    end: Mapped[datetime]
    hours: Mapped[int]
    upload_id: Mapped[UUID | None] = mapped_column(
        index=True
    )  # shared by the posts of an upload for many DERs


class PostWithdrawal(_Statement, Base):
    """From `recorded_at` on, the post counts for nothing, and what it had replaced is in effect again."""

    __tablename__ = "post_withdrawals"
    __table_args__ = (Index(None, "der_id", "serial"), {"info": APPEND_ONLY})

    post_serial: Mapped[int] = mapped_column(BigInteger, ForeignKey("series_posts.serial"), unique=True)
    reason: Mapped[str | None]


class _Hour:
    # The DER and the time of recording repeat the post's, so that months of history need no join.
    der_id: Mapped[UUID] = mapped_column(primary_key=True, sort_order=-3)
    start: Mapped[datetime] = mapped_column(primary_key=True, sort_order=-2)
    post_serial: Mapped[int] = mapped_column(
        BigInteger, ForeignKey("series_posts.serial"), primary_key=True, sort_order=-1
    )
    recorded_at: Mapped[datetime]
    power_mw: Mapped[float]
    energy_mwh: Mapped[float | None]


class PostedForecast(_Hour, Base):
    __tablename__ = "posted_forecasts"
    __table_args__ = ({"info": APPEND_ONLY},)

    before_gate: Mapped[bool]
    spread_mw: Mapped[list[float] | None] = mapped_column(ARRAY(Double))  # members, or the post's quantiles
    holding_cost_eur_per_mw: Mapped[float | None]


class PostedActual(_Hour, Base):
    __tablename__ = "posted_actuals"
    __table_args__ = ({"info": APPEND_ONLY},)


class StandingAvailability(_Statement, Base):
    __tablename__ = "standing_availabilities"
    __table_args__ = (Index(None, "der_id", "serial"), {"info": APPEND_ONLY})

    terms: Mapped[Json | None]  # a StandingBody; None withdraws the one before


class DerSite(_Statement, Base):
    __tablename__ = "der_sites"
    __table_args__ = (Index(None, "der_id", "serial"), {"info": APPEND_ONLY})

    site: Mapped[Json]


class RememberedOptions(Base):
    """How the dashboard read the last file that it stored for a DER or a pool."""

    __tablename__ = "remembered_options"

    subject_id: Mapped[UUID] = mapped_column(primary_key=True)
    series: Mapped[str] = mapped_column(primary_key=True)
    options: Mapped[Json]
