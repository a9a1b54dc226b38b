"""Replies about control, and the body of a recorded activation."""

from datetime import datetime
from typing import Annotated, Literal, Self
from uuid import UUID

import numpy as np
from pydantic import Field, model_validator

from app.bidding.schemas import AskOut
from app.engine.arrays import Floats
from app.engine.choices import Controller, Role, Side
from app.files.limits import MAX_ROWS
from app.platform.schemas import Body, Reply

MAX_POWER_MW = 1e6
MAX_TIME_S = 1e7

DutySides = Literal[Side, "both"]
Share = Annotated[dict[str, float], Field(description="The share of each product that the market took.")]
Times = Annotated[
    list[float], Field(description="Seconds since the activation. Curves are straight between.")
]
Scenario = Annotated[
    int | None, Field(description="The scenario that was used, from 0; null for actual availability.")
]
Power = Annotated[float, Field(ge=-MAX_POWER_MW, le=MAX_POWER_MW)]


def curve(values: Floats) -> list[float]:
    """To the watt, which keeps a reply small."""
    rounded: list[float] = (np.round(values, 6) + 0.0).tolist()
    return rounded


class Judged(Reply):
    passed: bool = Field(description="The response is never more than the tolerance below the requirement.")
    margin_mw: float = Field(description="Its least room above that line; negative exactly when it fails.")
    worst_time_s: float = Field(description="When the room is least.")
    tolerance_mw: float = Field(description="1% of the accepted bid.")
    reason: str = Field(examples=["2.1 MW short at 1 s"])


class Member(Reply):
    der_id: UUID
    name: str
    role: Role
    available_mw: float
    spent_mwh: float = Field(description="The energy that it gives over the whole activation.")


class DvppResponse(Judged):
    dvpp: int = Field(description="The DVPP's place among those that the side sold, from 0.")
    bid_mw: float
    controller: Controller
    accepted_share: Share
    capability_mw: float = Field(description="At actual availability.")
    bid_passed: bool = Field(description="The test h, which decides the pay and also counts firm shares.")
    agrees: bool = Field(description="False if the simulation contradicts h by more than the tolerance.")
    members: list[Member]
    time_s: Times
    total_mw: list[float]
    required_mw: list[float]
    by_role_mw: dict[Role, list[float]]
    by_der_mw: dict[UUID, list[float]] = Field(description="By DER id. Empty with `by_der=false`.")


class HourDuty(AskOut):
    hour: int = Field(description="The hour's place in the delivery day, from 0.")
    start: datetime
    side: Side = Field(description="`up`: be able to add power. `down`: be able to give less, or take more.")
    provisional: bool = Field(description="The auction is not over, so this is for all that may be taken.")
    taken: bool | None = Field(
        description="Whether the market bought its step. Null until the auction is over."
    )
    has_duty_on_other_side: bool = Field(default=False, description="Ask with `side=both` to get it.")
    products: list[str] = Field(default=[], description="Those that it is held for.")
    duration_s: float = Field(default=0, description="How long a full activation lasts.")
    role: Role | None = Field(default=None, description="Null if the DER has nothing to do in this hour.")
    power_mw: float = Field(
        default=0, description="The least to hold for the whole hour. With less, it may fail the bid."
    )
    power_for_full_pay_mw: float = Field(
        default=0,
        description="If all hold this, the pool earns at least its forecast, and each DER about its own. "
        "With less, the others get more.",
    )
    power_share: float = Field(
        default=1.0,
        description="The part of its available power that counts on this side: 1/1.2 for a store that is "
        "offered both ways, which must therefore have 1.2 times the power that it holds.",
    )
    energy_mwh: float | None = Field(
        default=None,
        description="Upward, the stored energy to hold; downward, the room. Null without a store.",
    )
    time_s: Times = Field(default=[])
    reference_mw: list[float] = Field(
        default=[], description="The power to add in a full activation, or downward to take away."
    )


class OfferBid(Reply):
    product: str
    mw: float
    price_eur_per_mw: float
    dvpp: int | None = Field(description="Under `whole_bid`, the DVPP that makes it, from 0.")
    paired_with: str | None = Field(description="In a combination bid, the product of the other part.")
    fallback: bool = Field(description="It offers only what the other part leaves unbought.")


class OfferStep(Reply):
    price_eur_per_mw: float
    added_mw: float
    total_mw: float = Field(description="With the cheaper steps.")
    added_der_ids: list[UUID]
    added_der_names: list[str]
    taken: bool | None = Field(description="Whether its DERs hold reserve. Null until the auction is over.")
    bids: list[OfferBid] = Field(description="Before rounding, portfolio limits and splitting.")


class OfferCurve(Reply):
    hour: int
    start: datetime
    side: Side
    mix: dict[str, int]
    steps: list[OfferStep] = Field(description="The cheapest first.")
    spot_eur_per_mwh: float | None = Field(description="As it was frozen with the bid.")
    expected_prices_eur_per_mw: dict[str, float | None]
    clearing_prices_eur_per_mw: dict[str, float | None]
    sold_mw: dict[str, float] | None = Field(description="By product. Null until the auction is over.")


class BidTest(Reply):
    bid_mw: float
    controller: Controller
    scenario: Scenario
    accepted_share: Share
    passed: bool
    capability_mw: float
    binding_time_s: float | None = Field(description="Null where the firm power binds.")
    margin_mw: float = Field(description="The power to spare at that limit; negative where it is missing.")
    reason: str = Field(examples=["2.1 MW short at 1 s"])
    reliability: float = Field(description="The probability of the scenarios that support the whole bid.")


class ControllerReach(Reply):
    controller: Controller
    capability_mw: float
    ceiling_mw: float = Field(description="For `fixed_filters`, with the 1% tolerance that it may use too.")
    share_of_ceiling: float | None = Field(description="Null if the ceiling is 0.")


class Ceiling(Reply):
    scenario: Scenario
    accepted_share: Share
    ceiling_mw: float = Field(description="The largest bid that any dispatch could deliver.")
    firm_limit_mw: float = Field(description="The most that the firm shares allow.")
    controllers: list[ControllerReach] = Field(description="`fixed_filters` is left out above 8 DERs.")


class RecordingBody(Body):
    time_s: list[Annotated[float, Field(ge=-MAX_TIME_S, le=MAX_TIME_S)]] = Field(
        min_length=2, max_length=MAX_ROWS, description="Seconds since the activation, rising."
    )
    power_mw: list[Power] = Field(
        max_length=MAX_ROWS, description="One for each time; injection is positive."
    )
    baseline_mw: Power | Annotated[list[Power], Field(max_length=MAX_ROWS)] | None = Field(
        default=None, description="The power without the activation: one value, or one for each time."
    )

    @model_validator(mode="after")
    def _one_value_for_each_time(self) -> Self:
        for name, values in (("power_mw", self.power_mw), ("baseline_mw", self.baseline_mw)):
            if isinstance(values, list) and len(values) != len(self.time_s):
                raise ValueError(f"{name} has {len(values)} values for {len(self.time_s)} times")
        return self


class ActivationOut(Judged):
    id: UUID | None = Field(description="Null in a dry run.")
    start: datetime = Field(description="The start of the hour whose bid it was judged against.")
    dvpp: int | None = Field(description="The DVPP's place among the hour's bids; null for all together.")
    bid_mw: float
    side: Side
    accepted_share: Share
    samples: int = Field(description="How many lie within the activation.")
    notes: list[str] = Field(description="How the recording was read, in words.")
    recorded_by: str
    recorded_at: datetime


class ActivationCurves(ActivationOut):
    time_s: Times
    measured_mw: list[float] = Field(
        description="From the baseline, in the side's direction; thinned, with the worst instant kept."
    )
    required_mw: list[float]
