"""A DER as it is registered."""

from datetime import datetime
from typing import Annotated, Literal
from uuid import UUID

from pydantic import AfterValidator, Field, ValidatorFunctionWrapHandler, WrapValidator

from app.engine.choices import MAX_PRICE_EUR_PER_MW, SIDES, Kind, Role, Side
from app.platform.schemas import NOT_BOOLEAN, Body, Name, Reply, example

DerStatus = Literal["pending", "active", "paused", "retired"]
PausedBy = Literal["owner", "aggregator"]

MAX_DERS_PER_POOL = 2000


def _one_fault(value: object, validate: ValidatorFunctionWrapHandler) -> object:
    """In place of one fault for each branch of the union."""
    try:
        return validate(value)
    except ValueError:
        raise ValueError(f'give a number of €/MW from 0 to {MAX_PRICE_EUR_PER_MW:,}, or "spot"') from None


def _in_order(sides: list[Side]) -> list[Side]:
    return [side for side in SIDES if side in sides]


RatedPower = Annotated[
    float, Field(ge=1e-6, le=100_000, description="Rated power, in MW.", examples=[21.6]), NOT_BOOLEAN
]
Energy = Annotated[
    float, Field(gt=0, le=1_000_000, description="The most that it stores, in MWh."), NOT_BOOLEAN
]
TimeConstant = Annotated[
    float, Field(ge=0.001, le=600, description="Of its first-order response, in seconds."), NOT_BOOLEAN
]
FirmShare = Annotated[
    float, Field(ge=0, le=1, description="The part of its available power that may be sold."), NOT_BOOLEAN
]
MeterId = Annotated[
    Name, Field(description="What meter files call it. Unique in its pool.", examples=["643000000000000017"])
]
HoldingCost = Annotated[
    Annotated[float, Field(ge=0, le=MAX_PRICE_EUR_PER_MW), NOT_BOOLEAN] | Literal["spot"],
    WrapValidator(_one_fault),
    Field(
        description="What it costs the owner to hold 1 MW for an hour, in €/MW, "
        "or `spot` for the energy sales that it gives up.",
        json_schema_extra={"x-unit": "EUR/MW"},
    ),
]
Sides = Annotated[
    list[Side],
    Field(min_length=1, max_length=2, description="The directions of reserve that its owner allows."),
    AfterValidator(_in_order),
]
Revision = Annotated[
    str,
    Field(
        pattern="^[0-9a-f]{16}$",
        description="Names the DER's technical data and meter id. It changes when they do.",
        examples=["9f86d081884c7d65"],
    ),
]


class DerFields(Body):
    name: Name = Field(examples=["North ridge wind"])
    kind: Kind
    rated_power_mw: RatedPower
    energy_mwh: Energy | None = None
    time_constant_s: TimeConstant | None = Field(default=None, description="A default by kind unless given.")
    firm_share: FirmShare = 1.0
    role: Role | None = Field(default=None, description="Follows from stored energy and speed unless given.")
    meter_id: MeterId | None = None
    holding_cost: HoldingCost | None = Field(
        default=None, description="Unless given, `spot` for wind and PV, and 0 for the other kinds."
    )
    sides: Sides | None = Field(
        default=None, description="Unless given, upward for `load` and `other`, and both for the other kinds."
    )


class DerCreate(DerFields):
    model_config = example(
        pool_id="3fa85f64-5717-4562-b3fc-2c963f66afa6",
        name="North ridge wind",
        kind="wind",
        rated_power_mw=21.6,
    )

    pool_id: UUID
    owner_id: UUID | None = Field(default=None, description="For the aggregator, who registers for an owner.")


class DerUpdate(Body):
    """Only the fields that are given change."""

    model_config = example(rated_power_mw=25.2)

    name: Name | None = None
    rated_power_mw: RatedPower | None = None
    energy_mwh: Energy | None = None
    time_constant_s: TimeConstant | None = None
    firm_share: FirmShare | None = None
    role: Role | None = None
    meter_id: MeterId | None = None
    holding_cost: HoldingCost | None = None
    sides: Sides | None = None


class Approval(Body):
    model_config = example(revision="9f86d081884c7d65")

    revision: Revision | None = Field(
        default=None, description="As you reviewed it. A DER that has changed since is refused."
    )


class ReviewedDer(Body):
    id: UUID
    revision: Revision


class Approvals(Body):
    model_config = example(
        ders=[{"id": "3fa85f64-5717-4562-b3fc-2c963f66afa6", "revision": "9f86d081884c7d65"}]
    )

    ders: list[ReviewedDer] = Field(max_length=MAX_DERS_PER_POOL)


class DerOut(Reply):
    id: UUID
    pool_id: UUID
    owner_id: UUID
    name: str
    kind: Kind
    rated_power_mw: RatedPower
    energy_mwh: Energy | None
    time_constant_s: TimeConstant
    firm_share: FirmShare
    role: Role | None
    meter_id: str | None = Field(description="What meter files call it.")
    holding_cost: HoldingCost
    sides: Sides
    status: DerStatus = Field(description="Only an `active` DER takes part in new bids.")
    paused_by: PausedBy | None = Field(
        description="A pause outlasts changes and approvals. Only the aggregator can lift its own."
    )
    revision: Revision
    warnings: list[str] = Field(description="What looks unlikely in its data, and deserves a check.")
    unapproved_changes: list[str] = Field(description="What its owner has changed since the last approval.")
    notices: list[str] = Field(
        default=[], description="In the reply to a change: the bids that it comes too late to alter."
    )
    created_at: datetime
    approved_at: datetime | None
