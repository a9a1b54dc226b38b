"""The JSON forms of an hour and of a game."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from app.engine.choices import (
    MAX_EXACT_DERS,
    GameRule,
    Kind,
    Role,
)
from app.engine.prices import RECENT_DAYS
from app.engine.products import PRODUCTS
from app.engine.settings import (
    MAX_SCENARIOS,
    HoldingCostField,
    HourRules,
    MarketSettings,
    SidesField,
    check_products,
)
from app.offers.terms import Outlook, Terms
from app.platform.schemas import Body, Name
from app.solve.products import MAX_PRODUCTS, ProductInput, ProductName, with_own

MAX_DERS = 2_000
SPOT = "spot"

# Strict, so that `true` or "1,5" is refused rather than taken for a number.
Amount = Annotated[float, Field(strict=True, ge=0, le=1e12)]
Price = Annotated[float, Field(strict=True, ge=-1e12, le=1e12)]
RecentPrices = Annotated[list[Amount | None], Field(max_length=RECENT_DAYS)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Scenarios = Annotated[list[Amount], Field(min_length=1, max_length=MAX_SCENARIOS, fail_fast=True)]


class HourDer(Body):
    name: Name
    kind: Kind | None = Field(
        default=None, description="Supplies the default time constant, holding cost and sides."
    )
    time_constant_s: float | None = Field(default=None, strict=True, ge=0.001, le=10_000)
    firm_share: Share = Field(default=1.0, description="The part of its power that may be sold.")
    role: Role | None = Field(default=None, description="Follows from stored energy and speed unless given.")
    energy_mwh: float | None = Field(
        default=None,
        strict=True,
        gt=0,
        le=1e12,
        description="A store's capacity. Needed to offer it downward.",
    )
    holding_cost: HoldingCostField | None = Field(
        default=None, description="What it costs to hold 1 MW for the hour: €/MW, or `spot`."
    )
    sides: SidesField | None = Field(default=None, description="The directions that it may be offered in.")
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
        if max([*(self.scenarios_mwh or ()), self.actual_mwh or 0]) > (self.energy_mwh or math.inf):
            raise ValueError(f"{self.name!r} stores more than its energy_mwh of {self.energy_mwh:g}")
        return self

    @property
    def stores(self) -> bool:
        return bool(self.scenarios_mwh or self.energy_mwh)

    @property
    def terms(self) -> Terms:
        kind = self.kind or ("battery" if self.stores else "other")
        return Terms.of_kind(kind, self.sides, self.holding_cost, self.energy_mwh)


class _OwnProducts(Body):
    """A base of its own puts this field first, so that the others' checks know its names."""

    products: dict[ProductName, ProductInput] = Field(
        default_factory=dict, max_length=MAX_PRODUCTS, description="More products for the mix, by name."
    )

    @field_validator("products")
    @classmethod
    def _names_are_new(cls, given: dict[str, ProductInput]) -> dict[str, ProductInput]:
        for name in given.keys() & {*PRODUCTS, SPOT}:
            raise ValueError(f"the name {name!r} is taken; give the product another")
        return given


class HourInput(HourRules, _OwnProducts):
    prices_eur_per_mw: dict[str, Price] = Field(
        description="The clearing price of each product that may be sold, and perhaps `spot`, in €/MWh."
    )
    recent_prices_eur_per_mw: dict[str, RecentPrices] = Field(
        default_factory=dict,
        description="By product, this hour's price on each of up to 7 days, which the offer is planned on. "
        "A product without them is expected at its clearing price.",
    )
    accepted_share: dict[str, Share] = Field(
        default={},
        description="By product, the part of the offer that the market took. Unless given it is 1, "
        "but steps and pairs clear by price.",
    )
    ders: list[HourDer] = Field(min_length=1, max_length=MAX_DERS)
    probabilities: list[Share] | None = Field(
        default=None, max_length=MAX_SCENARIOS, description="One for each scenario. Equal unless given."
    )
    force_estimates: bool = Field(default=False, description="Estimate even a pool that could be exact.")
    seed: int = Field(default=0, ge=0, lt=2**32, description="For estimates.")

    @field_validator("market", mode="before")
    @classmethod
    def _market_knows_the_products(cls, given: object, info: ValidationInfo) -> object:
        if own := info.data.get("products"):
            return MarketSettings.model_validate(given, context={"products": with_own(own)})
        return given

    @field_validator("prices_eur_per_mw", "recent_prices_eur_per_mw", "accepted_share")
    @classmethod
    def _names_products(cls, given: dict[str, object], info: ValidationInfo) -> dict[str, object]:
        others = [SPOT] * (info.field_name == "prices_eur_per_mw")
        check_products(given, [*PRODUCTS, *info.data.get("products", ()), *others])
        return given

    @field_validator("prices_eur_per_mw")
    @classmethod
    def _only_spot_is_negative(cls, given: dict[str, float]) -> dict[str, float]:
        for name, price in given.items():
            if price < 0 and name != SPOT:
                raise ValueError(f"the price of {name} must be greater than or equal to 0")
        return given

    @field_validator("ders")
    @classmethod
    def _ders_agree(cls, ders: list[HourDer], info: ValidationInfo) -> list[HourDer]:
        _check_distinct(der.name for der in ders)
        first = ders[0]
        for der in ders:
            if len(der.scenarios_mw) != len(first.scenarios_mw):
                raise ValueError(
                    f"{der.name!r} has {len(der.scenarios_mw)} scenarios_mw, "
                    f"but {first.name!r} has {len(first.scenarios_mw)}"
                )
        without = [der.name for der in ders if der.actual_mw is None]
        market = info.data.get("market")
        if market and market.sell_down:
            for der in ders:
                if der.stores and der.energy_mwh is None and "down" in der.terms.sides:
                    raise ValueError(
                        f'{der.name!r} needs energy_mwh to be offered downward, or sides: ["up"]'
                    )
        if 0 < len(without) < len(ders) and not (market and market.priced_by_cost):
            raise ValueError(f"{without[0]!r} has no actual_mw; give it for every DER or for none")
        return ders

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        for product in self.market.products:
            if product not in self.prices_eur_per_mw:
                raise ValueError(f"prices_eur_per_mw has no price for {product}, which the pool may sell")
        if self.probabilities is not None:
            if len(self.probabilities) != self.scenario_count:
                raise ValueError(
                    f"there are {len(self.probabilities)} probabilities for {self.scenario_count} scenarios"
                )
            if abs(math.fsum(self.probabilities) - 1) > 1e-4:
                raise ValueError(f"the probabilities add up to {math.fsum(self.probabilities):g}, not 1")
        return self

    @property
    def clears_by_price(self) -> bool:
        return self.market.priced_by_cost or self.market.combination

    @property
    def outlook(self) -> Outlook:
        recent = {name: tuple(prices) for name, prices in self.recent_prices_eur_per_mw.items()}
        posted = {
            name: price for name, price in self.prices_eur_per_mw.items() if name not in (*recent, SPOT)
        }
        return Outlook(recent, posted, self.prices_eur_per_mw.get(SPOT))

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
