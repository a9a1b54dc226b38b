"""The file that `dvpp verify` reads."""

from collections.abc import Sized
from datetime import date
from typing import Annotated, Literal, Self
from uuid import UUID

from pydantic import ConfigDict, Field, field_validator, model_validator

from app.bidding.frozen import FrozenDer
from app.engine.choices import AppliedRule
from app.engine.settings import ByProduct, MarketSettings, Mix
from app.platform.schemas import Instant, Money, Reply
from app.registry.schemas.pools import PoolSettings
from app.settlement.schemas.settlements import AmountsOut

Quantity = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class FileDvpp(Reply):
    members: list[int] = Field(description="Indexes into `ders`.")
    bid_mw: Quantity
    reliability: float
    expected_mw: float


class FileHour(Reply):
    """Lists follow `ders`. An energy of null is no limit."""

    model_config = ConfigDict(allow_inf_nan=False)

    start: Instant
    mix: Mix
    expected_prices_eur_per_mw: dict[str, float | None]
    scenarios_mw: list[list[Quantity]] = Field(description="One list for each scenario.")
    scenarios_mwh: list[list[Quantity | None]]
    actual_mw: list[Quantity]
    actual_mwh: list[Quantity | None]
    accepted_share: ByProduct
    prices_eur_per_mw: ByProduct
    dvpps: list[FileDvpp]
    rule: AppliedRule
    payoffs_mw: list[float] = Field(description="Before the price, and before rounding.")
    total_eur: Money
    payoffs_eur: list[Money]
    standalone_eur: list[Money]

    @field_validator("mix")
    @classmethod
    def _is_a_mix(cls, mix: Mix) -> Mix:
        MarketSettings(mix=mix)
        return mix


class FilePayoff(AmountsOut):
    der_id: UUID


class DayFile(Reply):
    """A settled day with all its inputs."""

    format: Literal["dvpp-day"]
    format_version: Literal[1]
    engine_version: str
    pool_id: UUID
    day: date
    version: int
    settings: PoolSettings
    ders: list[FrozenDer] = Field(min_length=1)
    total_eur: Money
    payoffs: list[FilePayoff]
    hours: list[FileHour] = Field(min_length=1, max_length=25)

    @model_validator(mode="after")
    def _lists_fit(self) -> Self:
        if [payoff.der_id for payoff in self.payoffs] != [der.id for der in self.ders]:
            raise ValueError("`payoffs` does not follow `ders`")
        for number, hour in enumerate(self.hours):
            by_der: list[Sized] = [*hour.scenarios_mw, *hour.scenarios_mwh, hour.actual_mw, hour.actual_mwh]
            by_der += [hour.payoffs_mw, hour.payoffs_eur, hour.standalone_eur]
            if any(len(values) != len(self.ders) for values in by_der):
                raise ValueError(f"hour {number} has a list that does not hold one value for each DER")
            if {len(hour.scenarios_mw), len(hour.scenarios_mwh)} != {self.settings.scenarios}:
                raise ValueError(f"hour {number} does not have {self.settings.scenarios} scenarios")
            if any(
                hour.accepted_share.get(name, 1) and name not in hour.prices_eur_per_mw for name in hour.mix
            ):
                raise ValueError(f"hour {number} lacks the price of a product that was taken")
        return self
