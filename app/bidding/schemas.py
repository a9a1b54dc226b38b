"""Prices, bids and forecast payoffs."""

from datetime import datetime
from typing import Annotated, Literal
from uuid import UUID

from fastapi import Query
from pydantic import Field

from app.bidding.models import PriceKind, PriceSource
from app.engine.choices import AppliedRule, Side
from app.files.limits import MAX_SPAN_HOURS
from app.files.prices import MAX_PRICE_EUR_PER_MW
from app.files.understood import Understood
from app.forecasts.schemas.replies import PREVIEW_HOURS
from app.platform.schemas import Body, Instant, Money, Reply

PRICE_STEPS_S = {"PT1H": 3600, "PT60M": 3600, "PT30M": 1800, "PT15M": 900}
PriceBasis = Literal["clearing", "expected", "unknown"]


_Price = Annotated[float, Field(ge=-MAX_PRICE_EUR_PER_MW, le=MAX_PRICE_EUR_PER_MW, strict=True)]
SideInQuery = Annotated[Side, Query(description="The direction of the reserve.")]


class PricesBody(Body):
    product: str = Field(max_length=50, description="`ffr`, `fcr_d_up`, `fcr_d_down` or `spot`.")
    start: Instant = Field(description="The start of the first hour.")
    prices_eur_per_mw: list[_Price | None] = Field(
        min_length=1,
        max_length=MAX_SPAN_HOURS,
        fail_fast=True,
        description="One for each step; null is a gap. Spot is in €/MWh, and only spot may be negative.",
    )
    resolution: Literal["PT1H", "PT60M", "PT30M", "PT15M"] = Field(
        default="PT1H", description="An hour's price is the mean of its steps."
    )
    kind: PriceKind | None = Field(
        default=None, description="`clearing` unless given. `expected` is a forecast."
    )


class PreviewPrice(Reply):
    start: datetime
    product: str
    price_eur_per_mw: float = Field(description="For spot, in €/MWh.")


class PricesReceipt(Understood):
    id: UUID | None = Field(description="Of its entry in the audit log. Null for a dry run.")
    kind: PriceKind
    products: list[str]
    changed: int = Field(
        description="How many prices differ from those that were in effect. 0 for a dry run."
    )
    preview: list[PreviewPrice] = Field(description=f"The first {PREVIEW_HOURS} hours of each product.")


class PriceOut(Reply):
    start: datetime
    product: str
    kind: PriceKind
    price_eur_per_mw: float
    source: PriceSource
    recorded_at: datetime


class BidOut(Reply):
    hour: int = Field(description="Its place in the day, from 0.")
    start: datetime
    side: Side
    dvpp: int = Field(description="Its place among the hour's DVPPs, from 0.")
    members: list[UUID] = Field(description="The ids of its DERs.")
    member_names: list[str]
    bid_mw: float = Field(description="With price steps, that of all steps together.")
    reliability: float = Field(description="The probability of the scenarios in which it can be delivered.")
    quantities_mw: dict[str, float] = Field(
        description="By product.", examples=[{"ffr": 16.4, "fcr_d_up": 16.4}]
    )


class AskOut(Reply):
    holding_cost_eur_per_mw: float | None = Field(
        default=None,
        description="What holding 1 MW costs its owner in this hour. Null where it is not known.",
    )
    follows_spot: bool = Field(default=False, description="Its holding cost is set to follow the spot price.")
    ask_eur_per_mw: float | None = Field(
        default=None,
        description="The lowest price at which it expects no loss. 0 where the pool does not price by cost.",
    )
    offered_at_eur_per_mw: float | None = Field(
        default=None, description="The price of the step that it is in. Null if it is not offered."
    )
    not_offered_because: str | None = None


class PayoffOut(Reply):
    der_id: UUID
    name: str
    payoff_eur: Money
    standalone_eur: Money = Field(description="What its own best bid would have earned.")


class ForecastPayoffsOut(Reply):
    hour: int
    start: datetime
    rule: AppliedRule
    reason: str
    price_eur_per_mw: float | None = Field(
        description="For each MW bid upward. Of steps and pairs, only what this price would take counts."
    )
    price_basis: PriceBasis = Field(description="Which price that is.")
    total_mw: float = Field(description="The value for a price of 1. For an owner: of its own DERs.")
    total_eur: Money | None = Field(description="Of both sides. Null while no price is known.")
    payoffs: list[PayoffOut] = Field(description="Empty while no price is known.")
