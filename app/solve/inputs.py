"""The JSON forms of an hour and of a game."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from app.engine.choices import (
    MAX_EXACT_DERS,
    AllocationRule,
    Controller,
    GameRule,
    Kind,
    LossSharing,
    Role,
)
from app.engine.settings import MAX_SCENARIOS, MarketSettings, check_products
from app.platform.schemas import Body, Name

MAX_DERS = 2_000

# Strict, so that `true` or "1,5" is refused rather than taken for a number.
Amount = Annotated[float, Field(strict=True, ge=0, le=1e12)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Scenarios = Annotated[list[Amount], Field(min_length=1, max_length=MAX_SCENARIOS, fail_fast=True)]


class HourDer(Body):
    name: Name
    kind: Kind | None = Field(default=None, description="Only to supply a default time constant.")
    time_constant_s: float | None = Field(default=None, strict=True, ge=0.001, le=10_000)
    firm_share: Share = Field(default=1.0, description="The part of its power that may be sold.")
    role: Role | None = Field(default=None, description="Follows from stored energy and speed unless given.")
    scenarios_mw: Scenarios = Field(description="Available power in each scenario.")
    scenarios_mwh: Scenarios | None = Field(default=None, description="Stored energy, if it stores any.")
    actual_mw: Amount | None = Field(default=None, description="Without it, only the forecast is played.")
    actual_mwh: Amount | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.time_constant_s is None and self.kind is None:
            raise ValueError(f"{self.name!r} needs time_constant_s, or a kind to take it from")
        if self.scenarios_mwh is not None and len(self.scenarios_mwh) != len(self.scenarios_mw):
            raise ValueError(
                f"{self.name!r} has {len(self.scenarios_mw)} scenarios_mw "
                f"but {len(self.scenarios_mwh)} scenarios_mwh"
            )
        needs_actual_mwh = self.scenarios_mwh is not None and self.actual_mw is not None
        if needs_actual_mwh and self.actual_mwh is None:
            raise ValueError(f"{self.name!r} has scenarios_mwh, so it needs actual_mwh too")
        if not needs_actual_mwh and self.actual_mwh is not None:
            raise ValueError(f"{self.name!r} has actual_mwh, so it needs scenarios_mwh and actual_mw too")
        return self


class HourInput(Body):
    market: MarketSettings = Field(default_factory=MarketSettings)
    prices_eur_per_mw: dict[str, Amount] = Field(description="By product, for each product of the mix.")
    accepted_share: dict[str, Share] = Field(
        default={}, description="By product, the part of the offer that the market took. 1 unless given."
    )
    ders: list[HourDer] = Field(min_length=1, max_length=MAX_DERS)
    probabilities: list[Share] | None = Field(
        default=None, max_length=MAX_SCENARIOS, description="One for each scenario. Equal unless given."
    )
    controller: Controller = "adaptive"
    allocation_rule: AllocationRule = "auto"
    loss_sharing: LossSharing = "by_game"
    force_estimates: bool = Field(default=False, description="Estimate even a pool that could be exact.")
    seed: int = Field(default=0, ge=0, lt=2**32, description="For estimates.")

    @field_validator("prices_eur_per_mw", "accepted_share")
    @classmethod
    def _names_products(cls, given: dict[str, float]) -> dict[str, float]:
        check_products(given)
        return given

    @field_validator("ders")
    @classmethod
    def _ders_agree(cls, ders: list[HourDer]) -> list[HourDer]:
        _check_distinct(der.name for der in ders)
        first = ders[0]
        for der in ders:
            if len(der.scenarios_mw) != len(first.scenarios_mw):
                raise ValueError(
                    f"{der.name!r} has {len(der.scenarios_mw)} scenarios_mw, "
                    f"but {first.name!r} has {len(first.scenarios_mw)}"
                )
        without = [der.name for der in ders if der.actual_mw is None]
        if 0 < len(without) < len(ders):
            raise ValueError(f"{without[0]!r} has no actual_mw; give it for every DER or for none")
        return ders

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        for product in self.market.products:
            if product not in self.prices_eur_per_mw:
                raise ValueError(f"prices_eur_per_mw has no price for {product}, which is in the mix")
        if self.probabilities is not None:
            if len(self.probabilities) != self.scenario_count:
                raise ValueError(
                    f"there are {len(self.probabilities)} probabilities for {self.scenario_count} scenarios"
                )
            if abs(math.fsum(self.probabilities) - 1) > 1e-4:
                raise ValueError(f"the probabilities add up to {math.fsum(self.probabilities):g}, not 1")
        return self

    @property
    def scenario_count(self) -> int:
        return len(self.ders[0].scenarios_mw)


class GameInput(Body):
    players: list[Name] = Field(min_length=1, max_length=MAX_EXACT_DERS)
    values: list[Annotated[float, Field(strict=True, ge=-1e15, le=1e15)]] = Field(
        max_length=2**MAX_EXACT_DERS,
        fail_fast=True,
        description="For the bitmasks 1 to 2^n − 1. The first player is the lowest bit.",
    )
    rule: GameRule = "auto"

    @field_validator("players")
    @classmethod
    def _players_differ(cls, players: list[str]) -> list[str]:
        _check_distinct(players)
        return players

    @model_validator(mode="after")
    def _has_every_value(self) -> Self:
        needed = 2 ** len(self.players) - 1
        if len(self.values) != needed:
            raise ValueError(
                f"{len(self.players)} players need {needed} values, one for each bitmask from 1 to {needed}; "
                f"there are {len(self.values)}"
            )
        return self


def _check_distinct(names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"duplicate name {name!r}")
