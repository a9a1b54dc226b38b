"""Settlements, their sums and the ledger."""

from datetime import date, datetime
from typing import Annotated, Literal
from uuid import UUID

from pydantic import Field

from app.bidding.schemas import PayoffOut
from app.engine.choices import AppliedRule, Side
from app.platform.paging import Page
from app.platform.schemas import Money, Reply

Grouping = Literal["pool", "owner", "der", "day", "month"]
Simulated = Annotated[
    bool, Field(description="Its bids reached only the simulated market, which pays nothing.")
]


class AmountsOut(Reply):
    payoff_eur: Money = Field(
        description="The share of the pool's result, after sanctions and before the fee."
    )
    sanctions_eur: Money = Field(description="The part of the payoff from hours in which it was below 0.")
    standalone_eur: Money = Field(description="What would have been earned alone.")
    fee_eur: Money = Field(description="The aggregator's fee.")
    net_eur: Money = Field(description="The payoff less the fee.")
    holding_cost_eur: Money = Field(description="What holding the reserve cost the owner. It moves no money.")
    surplus_eur: Money = Field(description="The payoff less the holding cost.")
    net_surplus_eur: Money = Field(description="The payoff less the fee and the holding cost.")
    standalone_surplus_eur: Money = Field(
        description="What would have been left alone, after its holding cost."
    )
    gain_eur: Money = Field(description="Of the pool over acting alone, after the fee and the holding cost.")


class DayPayoff(AmountsOut):
    der_id: UUID
    name: str
    owner_id: UUID
    difference_eur: Money = Field(description="Of the payoff, from the version before.")
    assumed_zero: list[datetime] = Field(description="Hours whose missing actuals were counted as 0.")


class HourPayoff(PayoffOut):
    holding_cost_eur: Money
    surplus_eur: Money = Field(description="The payoff less the holding cost.")


class SettledGameOut(Reply):
    side: Side
    rule: AppliedRule
    passed: bool | None = Field(description="Whether its DVPPs could deliver. Null if nothing was sold.")
    price_eur_per_mw: float
    total_eur: Money = Field(description="For an owner: of its own DERs.")


class SettledHourOut(Reply):
    """Amounts cover all its games. The rule and the price are those of the first, which is upward."""

    hour: int = Field(description="Its place in the day, from 0.")
    start: datetime
    rule: AppliedRule
    passed: bool | None = Field(description="Whether every DVPP could deliver. Null if nothing was sold.")
    price_eur_per_mw: float = Field(
        description="For each MW bid: the sum of weight × accepted share × price."
    )
    prices_eur_per_mw: dict[str, float] = Field(
        description="Clearing prices of the products that were taken."
    )
    total_eur: Money
    payoffs: list[HourPayoff]
    games: list[SettledGameOut]


class VersionOut(Reply):
    id: UUID
    pool_id: UUID
    day: date
    version: int
    reason: str = Field(description="As staff gave it, else the same as `changes`.")
    changes: str = Field(examples=["Actuals changed in 2 hours."])
    created_at: datetime
    created_by: str
    total_eur: Money = Field(description="For an owner: of its own DERs.")
    difference_eur: Money = Field(description="Of the total, from the version before.")


class SettlementOut(VersionOut):
    simulated: Simulated
    payoffs: list[DayPayoff]
    hours: list[SettledHourOut]


class SettledDayOut(AmountsOut):
    pool_id: UUID
    day: date
    version: int
    simulated: Simulated


class TotalOut(AmountsOut):
    key: str = Field(description="The id, day or month that was grouped by.")
    name: str


class Totals(Page[TotalOut]):
    total: AmountsOut = Field(description="Over all pages.")


class LedgerEntryOut(AmountsOut):
    """What one version changed for one DER."""

    pool_id: UUID
    owner_id: UUID
    der_id: UUID
    day: date
    version: int
    simulated: Simulated
    month: str = Field(description="The month whose statement shows it.", examples=["2025-04"])
