"""Why a DER got its amount in an hour."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from app.bidding.schemas import AskOut
from app.engine.choices import AppliedRule, Side
from app.platform.schemas import Money, Reply

Cause = Literal[
    "no_bid",
    "not_offered",
    "not_taken",
    "no_forecast",
    "in_no_bid",
    "delivered",
    "own_shortfall",
    "shortfall_of_others",
    "covered_by_others",
    "own_bid_would_fail",
    "smaller_share",
]


class _Explained(Reply):
    payoff_eur: Money
    forecast_payoff_eur: Money = Field(description="Its share of the forecast game, at the same price.")
    standalone_eur: Money = Field(description="What its own best bid would have earned.")
    cause_charge_eur: Money = Field(
        description="Under `by_cause`: what was taken for not delivering. Below 0, what others made good."
    )
    holding_cost_eur: Money = Field(description="What holding the reserve cost its owner.")
    surplus_eur: Money = Field(description="The payoff less the holding cost.")


class SideExplanation(_Explained, AskOut):
    """Power is as the side counts it: a store that serves both has 1/1.2 of its own on each."""

    side: Side
    summary: str = Field(default="", description="These facts in plain words.")
    cause: Cause = Field(description="What decided the amount.")
    taken: bool = Field(description="Whether the market bought the step that it was offered in.")
    prices_eur_per_mw: dict[str, float] = Field(
        description="Clearing prices of the products that were taken."
    )
    forecast_mw: float | None = Field(default=None, description="The median of its scenarios.")
    duty_mw: float | None = Field(default=None, description="The least that it had to hold.")
    power_for_full_pay_mw: float | None = Field(
        default=None, description="As its duty gave it. Only if it had less, and was paid less than forecast."
    )
    power_share: float = Field(default=1.0, description="The part of its power that counts on this side.")
    actual_mw: float | None = None
    duty_mwh: float | None = Field(default=None, description="Only if it was short of energy or room.")
    actual_mwh: float | None = Field(default=None, description="Only if it was short of energy or room.")
    group_size: int = Field(default=0, description="How many DERs made the bid that it was in.")
    group_sold_mw: float = Field(default=0.0, description="What the market took of that bid.")
    passed: bool | None = Field(default=None, description="Whether that bid could be delivered.")
    rule: AppliedRule | None = Field(default=None, description="Null where it did not play.")
    reason: str | None = Field(default=None, description="Why that rule applied.")


class Explanation(_Explained):
    """Amounts cover both sides. The rule, the bid and the price are those of the upward one."""

    hour: int = Field(description="Its place in the day, from 0.")
    start: datetime
    version: int
    summary: str = Field(description="The cause and the amount, in plain words.")
    pool_eur: Money = Field(description="What the pool earned.")
    pool_without_eur: Money = Field(description="What the pool would have earned without it.")
    half_interval_eur: float | None = Field(
        description="The 95% interval of its Shapley value, where that is sampled; else null. "
        "The payoff is stabilised afterwards, and may lie outside it."
    )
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
    sides: list[SideExplanation] = Field(description="One for each side that the pool sells, upward first.")
