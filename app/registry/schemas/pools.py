"""A pool's settings."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, Literal, Self
from uuid import UUID
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, ConfigDict, Field, field_validator, model_validator

from app.engine.choices import AllocationRule, Controller, LossSharing, PriorErrors, Rules
from app.engine.settings import (
    MAX_SCENARIOS,
    MIN_PAIR_MW,
    ByProduct,
    MarketSettings,
    PoolRules,
    check_products,
)
from app.files.zones import zone_named
from app.fingrid.eic import SIMULATED_EIC, check_eic
from app.platform.schemas import Body, Name, example

PoolMode = Literal["live", "replay"]
Gateway = Literal["simulated", "folder", "manual"]

DEFAULT_DISPLAY_TIMEZONE = "Europe/Helsinki"


def _zone_key(name: str) -> str:
    if name.upper() == "UTC":
        return "UTC"
    if not isinstance(zone := zone_named(name), ZoneInfo):
        raise ValueError("give the name of a zone, such as Europe/Helsinki or UTC")
    return zone.key


DisplayTimezone = Annotated[
    str,
    Field(max_length=60, description="The zone of times in pages and e-mails. Delivery days stay CET days."),
    AfterValidator(_zone_key),
]
FcrDType = Literal["dynamic", "static"]

Eic = Annotated[str, Field(max_length=32), AfterValidator(check_eic)]
ReserveObjects = dict[str, Annotated[Name, Field(max_length=60)]]
Percent = Annotated[Decimal, Field(ge=0, le=100, decimal_places=4)]
LeadMinutes = Annotated[int, Field(ge=5, le=1080)]


class PoolSettings(PoolRules):
    auto_approve: bool = Field(
        default=False, description="New DERs take part without the aggregator's approval."
    )
    fee_percent: Percent = Field(
        default=Decimal(0),
        description="The aggregator's share of a DER's payoff for a day, if that is above 0.",
    )
    sender_eic: Eic | None = Field(default=None, description="The aggregator's EIC. Needed to reach Fingrid.")
    gateway: Gateway = Field(default="simulated", description="How documents reach the market.")
    portfolio_limit_mw: ByProduct = Field(
        default={}, description="The most that may be offered in an hour, by product. No limit unless given."
    )
    max_bid_mw: ByProduct = Field(
        default={}, description="The largest single bid, by product, where it differs from Fingrid's rule."
    )
    reserve_object: ReserveObjects = Field(
        default={}, description="Leave it out: Fingrid ignores it. If it is given, bids still name it."
    )
    fcr_d_type: FcrDType = Field(
        default="dynamic", description="The kind of FCR-D that the provider is prequalified for."
    )
    bid_lead_minutes: LeadMinutes = Field(
        default=60, description="How long before the first gate the scheduler bids."
    )

    @field_validator("portfolio_limit_mw", "max_bid_mw", "reserve_object")
    @classmethod
    def _known_products(cls, given: object) -> object:
        check_products(given)
        return given

    @property
    def cautions(self) -> list[str]:
        if self.gateway == "simulated" or self.market.penalty_basis != "whole_bid":
            return []
        return [
            "This pool reaches Fingrid, and its sanction falls on the whole bid. That assumes that Fingrid "
            "judges each bid alone. Fingrid is believed to sanction only the MW that your portfolio lacks, "
            "so owners may be charged other amounts than you are. Check your agreement, or let the sanction "
            "fall on the shortfall."
        ]


class PoolCreate(PoolSettings):
    model_config = example(name="Hybrid plant", mode="replay")

    name: Name
    display_timezone: DisplayTimezone = DEFAULT_DISPLAY_TIMEZONE
    mode: PoolMode = Field(
        default="live",
        description="`live`: the scheduler drives it, and gates apply. "
        "`replay`: the aggregator triggers any day, on the simulated market. It cannot be changed.",
    )

    @model_validator(mode="after")
    def _gateway_fits(self) -> Self:
        if self.gateway != "simulated" and self.mode == "replay":
            raise ValueError("a replay pool's gateway must be simulated")
        if self.gateway != "simulated" and self.sender_eic in (None, SIMULATED_EIC):
            raise ValueError(f"the gateway {self.gateway} needs a sender_eic of the aggregator's own")
        return self

    @model_validator(mode="after")
    def _pairs_can_be_sent(self) -> Self:
        """The two bids of a pair have the same MW, so each product's limits hold for both."""
        for pair in self.market.pairs.items():
            names = " and ".join(pair)
            smallest_mw = max(self.market.min_bid_mw[name] for name in pair)
            if smallest_mw < MIN_PAIR_MW and self.mode == "live":
                raise ValueError(
                    f"a combination bid is at least {MIN_PAIR_MW:g} MW, so the min_bid_mw of {names} cannot "
                    "both be less. Raise one, or set market.combination to false"
                )
            needed_mw = max(smallest_mw, MIN_PAIR_MW)
            if any(self.max_bid_mw.get(name, needed_mw) < needed_mw for name in pair):
                raise ValueError(
                    f"a combination bid is at least {needed_mw:g} MW, so the max_bid_mw of {names} cannot "
                    "be less. Raise it, or set market.combination to false"
                )
        return self


class PoolUpdate(Body):
    """Only the fields that are given change, also within `market`. They mean what they do in a new pool.

    A setting by product, such as `min_bid_mw`, is replaced whole: a product left out gets its default.
    `rules` sets its five market settings anew, apart from those that are given beside it.
    """

    model_config = example(market={"mix": "auto"}, fee_percent=5)

    name: Name | None = None
    display_timezone: DisplayTimezone | None = None
    rules: Rules | None = None
    market: MarketSettings | None = None
    scenarios: int | None = Field(default=None, ge=1, le=MAX_SCENARIOS)
    probabilities: list[float] | None = Field(default=None, max_length=MAX_SCENARIOS)
    prior_errors: PriorErrors | None = None
    controller: Controller | None = None
    allocation_rule: AllocationRule | None = None
    loss_sharing: LossSharing | None = None
    auto_approve: bool | None = None
    fee_percent: Percent | None = None
    sender_eic: Eic | None = None
    gateway: Gateway | None = None
    portfolio_limit_mw: ByProduct | None = None
    max_bid_mw: ByProduct | None = None
    reserve_object: ReserveObjects | None = None
    fcr_d_type: FcrDType | None = None
    bid_lead_minutes: LeadMinutes | None = None


class PoolOut(PoolSettings):
    model_config = ConfigDict(extra="ignore", json_schema_serialization_defaults_required=True)

    id: UUID
    name: str
    display_timezone: DisplayTimezone
    mode: PoolMode
    generated: bool = Field(description="Its data is generated, as in the demo.")
    created_at: datetime
    warnings: list[str] = Field(description="What is risky about these settings.")
