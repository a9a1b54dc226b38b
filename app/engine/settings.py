"""A pool's rules as users write them. The API, `dvpp solve` and the backtest all read this form."""

import math
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from app.engine.choices import AllocationRule, Controller, LossSharing, PenaltyBasis
from app.engine.market import DEFAULT_MIN_BID_MW, Market
from app.engine.products import PRODUCTS

MAX_SCENARIOS = 200

Mix = dict[str, Annotated[int, Field(ge=0, le=100)]]
ByProduct = dict[str, Annotated[float, Field(ge=0, le=100_000)]]

# What `mix: "auto"` chooses from. Ties go to the earlier one.
AUTO_MIXES: tuple[dict[str, int], ...] = (
    {"fcr_d_up": 1},
    {"ffr": 1},
    {"ffr": 1, "fcr_d_up": 1},
    {"ffr": 1, "fcr_d_up": 3},
    {"ffr": 3, "fcr_d_up": 1},
)


def check_products(names: object) -> None:
    """Refuse a mapping with a key that is no product."""
    for name in names if isinstance(names, dict) else ():
        if name not in PRODUCTS:
            raise ValueError(f"unknown product {name!r}; the products are {', '.join(PRODUCTS)}")


class MarketSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    mix: Mix | Literal["auto"] = Field(
        default={"ffr": 1, "fcr_d_up": 1},
        description="Whole-number parts by product, or `auto` to take the best mix of each hour.",
    )
    lot_mw: float = Field(
        default=0.1,
        ge=0,
        le=1000,
        description="Each product's quantity is a multiple of it. 0 is continuous.",
    )
    min_bid_mw: ByProduct = Field(
        default=dict.fromkeys(PRODUCTS, DEFAULT_MIN_BID_MW), description="The smallest quantity, by product."
    )
    penalty_factor: float = Field(default=3.0, ge=0, le=1000, description="The sanction over the price.")
    penalty_basis: PenaltyBasis = Field(default="whole_bid", description="What the sanction falls on.")
    offer_price_eur_per_mw: ByProduct = Field(
        default=dict.fromkeys(PRODUCTS, 0.0),
        description="The price that bids ask, by product, in whole cents.",
    )

    @field_validator("mix", mode="before")
    @classmethod
    def _mix_has_a_form(cls, mix: object) -> object:
        if mix != "auto" and not isinstance(mix, dict):
            raise ValueError('give parts by product, such as {"ffr": 1, "fcr_d_up": 1}, or "auto"')
        return mix

    @field_validator("mix")
    @classmethod
    def _mix_sells_something(cls, mix: Mix | Literal["auto"]) -> Mix | Literal["auto"]:
        check_products(mix)
        if mix != "auto" and not any(mix.values()):
            raise ValueError("at least one product needs a part above 0")
        return mix

    @field_validator("lot_mw")
    @classmethod
    def _lot_is_measurable(cls, lot_mw: float) -> float:
        if 0 < lot_mw < 1e-6:
            raise ValueError("a lot is at least 0.000001 MW; 0 makes bids continuous")
        return lot_mw

    @field_validator("min_bid_mw")
    @classmethod
    def _complete_minimums(cls, given: ByProduct) -> ByProduct:
        check_products(given)
        return dict.fromkeys(PRODUCTS, DEFAULT_MIN_BID_MW) | given

    @field_validator("offer_price_eur_per_mw")
    @classmethod
    def _complete_offers(cls, given: ByProduct) -> ByProduct:
        check_products(given)
        if any(round(price, 2) != price for price in given.values()):
            raise ValueError("an offer price has at most two decimals")
        return dict.fromkeys(PRODUCTS, 0.0) | given

    @property
    def mixes(self) -> tuple[dict[str, int], ...]:
        """The mixes that an hour may take."""
        return AUTO_MIXES if self.mix == "auto" else (self.mix,)

    @property
    def products(self) -> list[str]:
        """The products that the pool may sell."""
        return [name for name in PRODUCTS if any(mix.get(name) for mix in self.mixes)]

    def to_market(self, mix: dict[str, int] | None = None) -> Market:
        """The market with this mix; without one, with the first of `mixes`."""
        parts = mix or self.mixes[0]
        return Market(
            # In one order whatever the input's, so that sums over products come out the same.
            mix={name: parts[name] for name in PRODUCTS if parts.get(name)},
            lot_mw=self.lot_mw,
            min_bid_mw=self.min_bid_mw,
            penalty_factor=self.penalty_factor,
            penalty_basis=self.penalty_basis,
        )


class PoolRules(BaseModel):
    """The settings that decide bids and payoffs."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    market: MarketSettings = Field(default_factory=MarketSettings)
    scenarios: int = Field(default=25, ge=1, le=MAX_SCENARIOS, description="Scenarios for each hour.")
    probabilities: list[Annotated[float, Field(gt=0, le=1)]] | None = Field(
        default=None, max_length=MAX_SCENARIOS, description="One for each scenario. Equal unless given."
    )
    controller: Controller = "adaptive"
    allocation_rule: AllocationRule = "auto"
    loss_sharing: LossSharing = "by_game"

    @model_validator(mode="after")
    def _probabilities_fit(self) -> Self:
        if self.probabilities is not None:
            if len(self.probabilities) != self.scenarios:
                raise ValueError(f"{len(self.probabilities)} probabilities for {self.scenarios} scenarios")
            if not math.isclose(sum(self.probabilities), 1, abs_tol=1e-6):
                raise ValueError(f"the probabilities add up to {sum(self.probabilities):g}, not 1")
        return self

    @property
    def scenario_probabilities(self) -> list[float]:
        weights = self.probabilities or [1.0] * self.scenarios
        total = math.fsum(weights)
        return [weight / total for weight in weights]
