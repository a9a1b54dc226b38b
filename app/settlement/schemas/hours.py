"""One hour: its games for staff, and its explanation for an owner."""

from datetime import datetime
from typing import Literal
from uuid import UUID

from pydantic import Field

from app.bidding.schemas import BidOut, PayoffOut, PriceBasis
from app.delivery.evaluation import DeliveryResult
from app.engine.choices import AppliedRule
from app.platform.schemas import Money, Reply


class Explanation(Reply):
    hour: int = Field(description="Its place in the day, from 0.")
    start: datetime
    version: int
    summary: str = Field(description="The facts below, in plain words.")
    payoff_eur: Money
    forecast_payoff_eur: Money = Field(description="Its share of the forecast game, at the same price.")
    standalone_eur: Money = Field(description="What its own best bid would have earned.")
    pool_eur: Money = Field(description="What the pool earned.")
    pool_without_eur: Money = Field(description="What the pool would have earned without it.")
    cause_charge_eur: Money = Field(
        description="Under `by_cause`: what was taken for falling below its scenario."
    )
    half_interval_eur: float | None = Field(description="95%, where the Shapley value is sampled; else null.")
    rule: AppliedRule
    reason: str = Field(description="Why that rule applied.")
    bid_mw: float = Field(description="Of the DVPP that it was in; 0 if it was in none.")
    dvpp_size: int = Field(description="How many DERs that DVPP had.")
    passed: bool | None = Field(description="Whether that DVPP could deliver. Null if it sold nothing.")
    price_eur_per_mw: float = Field(
        description="For each MW bid: the sum of weight × accepted share × price."
    )
    accepted_share: dict[str, float] = Field(description="What the market took of the offer, by product.")
    had_forecast: bool
    actual_mw: float | None = Field(description="Null where it played no part.")
    assumed_zero: bool = Field(description="Its actual value was missing, and staff counted it as 0.")


class GameShare(PayoffOut):
    shapley_eur: float
    nucleolus_eur: float | None = Field(
        description="Or the prenucleolus. Above 12 DERs, only where it was applied."
    )
    half_interval_eur: float | None = Field(description="95%, where the Shapley value is sampled; else null.")


class GameOut(Reply):
    total_eur: Money
    rule: AppliedRule
    reason: str
    convex: bool | None = Field(description="Null where it was not tested.")
    in_core: bool
    estimated: bool = Field(description="True above 20 DERs.")
    min_excess_eur: float = Field(description="Payoffs less own value, of the most dissatisfied coalition.")
    min_excess_der_ids: list[UUID]
    values_eur: list[float] | None = Field(
        description="For bitmasks 1 to 2^n − 1; bit i is the DER `payoffs[i]`. Null above 12 DERs."
    )
    payoffs: list[GameShare]


class DvppOut(BidOut):
    result: DeliveryResult | None = Field(description="Null until the day is settled.")


class HourOut(Reply):
    hour: int
    start: datetime
    price_eur_per_mw: float | None = Field(description="For each MW bid. Both games are valued at it.")
    price_basis: Literal[PriceBasis, "settled"] = Field(
        description="`settled` counts only what the market took."
    )
    accepted_share: dict[str, float] | None
    dvpps: list[DvppOut]
    forecast: GameOut | None = Field(description="Null until it is computed and some price is known.")
    realized: GameOut | None = Field(description="Null until the day is settled.")


class CoalitionOut(Reply):
    der_ids: list[UUID]
    bids_mw: list[float] = Field(description="Of the DVPPs that it would have formed.")
    forecast_mw: float = Field(description="Its forecast value for a price of 1.")
    forecast_eur: float | None = Field(description="Null while no price is known.")
    realized_eur: float | None = Field(description="Null until the day is settled.")
