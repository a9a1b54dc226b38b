"""A pool's rules as users write them. The API, `dvpp solve` and the backtest all read this form."""

import math
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from app.engine.choices import (
    MAX_PRICE_EUR_PER_MW,
    SIDES,
    AllocationRule,
    Controller,
    LossSharing,
    PenaltyBasis,
    PriorErrors,
    Rules,
    Side,
)
from app.engine.market import DEFAULT_MIN_BID_MW, Market
from app.engine.products import FCR_D_DOWN, PRODUCTS, UPWARD_PRODUCTS, Product

if TYPE_CHECKING:
    from app.engine.scenarios.inputs import ScenarioOptions

MAX_SCENARIOS = 200
MIN_PAIR_MW, MAX_PAIR_MW = (
    1.0,
    10.0,
)  # Fingrid's limits on an FCR-D bid, which the FFR bid of a pair must equal

Mix = dict[str, Annotated[int, Field(ge=0, le=100)]]
ByProduct = dict[str, Annotated[float, Field(ge=0, le=100_000)]]
HoldingCostField = Annotated[float, Field(strict=True, ge=0, le=MAX_PRICE_EUR_PER_MW)] | Literal["spot"]
SidesField = Annotated[
    list[Side],
    Field(min_length=1, max_length=len(SIDES)),
    AfterValidator(lambda given: [side for side in SIDES if side in given]),
]

# What `mix: "auto"` chooses from. Ties go to the earlier one.
AUTO_MIXES: tuple[dict[str, int], ...] = (
    {"fcr_d_up": 1},
    {"ffr": 1},
    {"ffr": 1, "fcr_d_up": 1},
    {"ffr": 1, "fcr_d_up": 3},
    {"ffr": 3, "fcr_d_up": 1},
)

# The market settings that `rules` supplies.
PRESETS: dict[Rules, dict[str, Any]] = {
    "paper": {
        "penalty_basis": "whole_bid",
        "mix": {"ffr": 1, "fcr_d_up": 1},
        "sell_down": False,
        "combination": False,
        "priced_by_cost": False,
    },
    "fingrid": {
        "penalty_basis": "shortfall",
        "mix": "auto",
        "sell_down": True,
        "combination": True,
        "priced_by_cost": True,
    },
}


def check_products(names: object, known: Collection[str] = PRODUCTS) -> None:
    """Refuse a mapping with a key that is no product."""
    for name in names if isinstance(names, dict) else ():
        if name not in known:
            raise ValueError(f"unknown product {name!r}; the products are {', '.join(known)}")


def _products_in(context: Any) -> Mapping[str, Product]:
    """Fingrid's, unless the market settings are validated with `context={"products": ...}`."""
    return context.get("products", PRODUCTS) if isinstance(context, dict) else PRODUCTS


class MarketSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    mix: Mix | Literal["auto"] = Field(
        default={"ffr": 1, "fcr_d_up": 1},
        description="Whole-number parts by upward product, or `auto` to take the best mix of each hour.",
    )
    lot_mw: float = Field(
        default=0.1,
        ge=0,
        le=1000,
        description="Each product's quantity is a multiple of it. 0 is continuous.",
    )
    min_bid_mw: ByProduct = Field(
        default=dict.fromkeys(UPWARD_PRODUCTS, DEFAULT_MIN_BID_MW),
        validate_default=True,
        description="The smallest quantity, by product.",
    )
    penalty_factor: float = Field(default=3.0, ge=0, le=1000, description="The sanction over the price.")
    penalty_basis: PenaltyBasis = Field(default="whole_bid", description="What the sanction falls on.")
    offer_price_eur_per_mw: ByProduct = Field(
        default=dict.fromkeys(UPWARD_PRODUCTS, 0.0),
        validate_default=True,
        description="The price that bids ask, by product, in whole cents. A price step may ask more.",
    )
    sell_down: bool = Field(default=False, description="Also sell FCR-D down.")
    combination: bool = Field(default=False, description="FFR that is not bought passes on to FCR-D up.")
    priced_by_cost: bool = Field(
        default=False,
        description="Offer in price steps that cover the DERs' holding costs. "
        "Needs the penalty basis `shortfall` and the controller `adaptive`.",
    )

    _products: Mapping[str, Product] = PrivateAttr()

    def model_post_init(self, context: Any) -> None:
        self._products = _products_in(context)

    @field_validator("mix", mode="before")
    @classmethod
    def _mix_has_a_form(cls, mix: object) -> object:
        if mix != "auto" and not isinstance(mix, dict):
            raise ValueError('give parts by product, such as {"ffr": 1, "fcr_d_up": 1}, or "auto"')
        return mix

    @field_validator("mix")
    @classmethod
    def _mix_sells_something(cls, mix: Mix | Literal["auto"], info: ValidationInfo) -> Mix | Literal["auto"]:
        check_products(mix, _products_in(info.context))
        if mix != "auto" and mix.get(FCR_D_DOWN.name):
            raise ValueError(f"the mix is of the upward products; sell_down adds {FCR_D_DOWN.name}")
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
    def _complete_minimums(cls, given: ByProduct, info: ValidationInfo) -> ByProduct:
        check_products(given, _products_in(info.context))
        return dict.fromkeys(PRODUCTS, DEFAULT_MIN_BID_MW) | given

    @field_validator("offer_price_eur_per_mw")
    @classmethod
    def _complete_offers(cls, given: ByProduct, info: ValidationInfo) -> ByProduct:
        check_products(given, _products_in(info.context))
        if any(round(price, 2) != price for price in given.values()):
            raise ValueError("an offer price has at most two decimals")
        return dict.fromkeys(PRODUCTS, 0.0) | given

    @property
    def mixes(self) -> tuple[dict[str, int], ...]:
        """The upward mixes that an hour may take."""
        return AUTO_MIXES if self.mix == "auto" else (self.mix,)

    @property
    def markets(self) -> dict[Side, list[Market]]:
        """For each side that the pool sells, the market with each mix that it may take."""
        markets: dict[Side, list[Market]] = {"up": [self.to_market(mix) for mix in self.mixes]}
        if self.sell_down:
            markets["down"] = [self.to_market({FCR_D_DOWN.name: 1})]
        return markets

    @property
    def products(self) -> list[str]:
        """The products that the pool may sell, on either side and through pairs."""
        sold = {name for side in self.markets.values() for market in side for name in market.offered_weights}
        return [name for name in self._products if name in sold]

    @property
    def pairs(self) -> dict[str, str]:
        """The products that may go out as combination bids, each with the one that it passes to."""
        return {name: heir for market in self.markets["up"] for name, heir in market.pairs.items()}

    def to_market(self, mix: Mapping[str, int] | None = None) -> Market:
        """The market with this mix; without one, with the first of `mixes`."""
        parts = mix or self.mixes[0]
        return Market(
            # In one order whatever the input's, so that sums over products come out the same.
            mix={name: parts[name] for name in self._products if parts.get(name)},
            lot_mw=self.lot_mw,
            min_bid_mw=self.min_bid_mw,
            penalty_factor=self.penalty_factor,
            penalty_basis=self.penalty_basis,
            products=self._products,
            combination=self.combination,
        )


class HourRules(BaseModel):
    """The settings that decide an hour's bids and payoffs."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    rules: Rules = Field(
        default="paper",
        description="Supplies `penalty_basis`, `mix`, `sell_down`, `combination` and `priced_by_cost` of "
        "`market`, where they are not given beside it. `paper` offers everything upward at one price. "
        "`fingrid` counts what holding reserve costs, and sells both ways.",
    )
    market: MarketSettings = Field(default_factory=MarketSettings)
    controller: Controller = "adaptive"
    allocation_rule: AllocationRule = "auto"
    loss_sharing: LossSharing = "by_game"

    @model_validator(mode="before")
    @classmethod
    def _rules_supply_the_market(cls, given: object) -> object:
        if not isinstance(given, dict) or not isinstance(given.get("rules"), str):
            return given
        market = given.get("market", {})
        if isinstance(market, MarketSettings):
            market = market.model_dump(exclude_unset=True)
        return (
            given | {"market": PRESETS.get(given["rules"], {}) | market}
            if isinstance(market, dict)
            else given
        )

    @model_validator(mode="after")
    def _settings_work_together(self) -> Self:
        market = self.market
        if market.priced_by_cost and (market.penalty_basis, self.controller) != ("shortfall", "adaptive"):
            raise ValueError(
                "market.priced_by_cost needs the penalty_basis shortfall and the controller adaptive, since "
                f"its steps add up to one portfolio. With {market.penalty_basis} and {self.controller}, "
                "set it to false"
            )
        for pair in market.pairs.items() if market.combination else ():
            if max(market.lot_mw, *(market.min_bid_mw[name] for name in pair)) > MAX_PAIR_MW:
                raise ValueError(
                    f"a combination bid is at most {MAX_PAIR_MW:g} MW, so market.lot_mw and the min_bid_mw "
                    f"of {' and '.join(pair)} cannot be more. Lower them, or set market.combination to false"
                )
        return self


class PoolRules(HourRules):
    """The same, with the scenarios that a pool makes for each hour."""

    scenarios: int = Field(default=25, ge=1, le=MAX_SCENARIOS, description="Scenarios for each hour.")
    probabilities: list[Annotated[float, Field(gt=0, le=1)]] | None = Field(
        default=None, max_length=MAX_SCENARIOS, description="One for each scenario. Equal unless given."
    )
    prior_errors: PriorErrors = Field(
        default="realistic",
        description="The forecast errors that wind and PV start from, until their own record takes over: "
        "`realistic`, or the 6.5% and 4.5% of the `paper`.",
    )

    @model_validator(mode="after")
    def _probabilities_fit(self) -> Self:
        if self.probabilities is not None:
            if len(self.probabilities) != self.scenarios:
                raise ValueError(f"{len(self.probabilities)} probabilities for {self.scenarios} scenarios")
            if not math.isclose(sum(self.probabilities), 1, abs_tol=1e-6):
                raise ValueError(f"the probabilities add up to {sum(self.probabilities):g}, not 1")
        return self

    @property
    def scenario_options(self) -> "ScenarioOptions":
        from app.engine.scenarios.inputs import ScenarioOptions  # loads numpy

        return ScenarioOptions(self.prior_errors, self.market.sell_down)

    @property
    def scenario_probabilities(self) -> list[float]:
        weights = self.probabilities or [1.0] * self.scenarios
        total = math.fsum(weights)
        return [weight / total for weight in weights]
