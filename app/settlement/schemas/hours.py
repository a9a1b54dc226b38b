"""One hour: its games and DVPPs, for staff."""

from datetime import datetime
from typing import Literal
from uuid import UUID

from pydantic import Field

from app.bidding.schemas import BidOut, PayoffOut, PriceBasis
from app.delivery.evaluation import DeliveryResult
from app.engine.choices import AppliedRule, Side
from app.platform.schemas import Money, Reply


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
    game: int = Field(description="The game that it plays in, from 0.")
    result: DeliveryResult | None = Field(description="Null until the day is settled.")


class HourOut(Reply):
    hour: int
    start: datetime
    side: Side
    sides: list[Side] = Field(description="Those that the pool offered.")
    games: int = Field(description="How many the side has: 1, unless DVPPs' bids were taken unequally.")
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
