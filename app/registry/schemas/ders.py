"""A DER as it is registered."""

from datetime import datetime
from typing import Annotated, Literal
from uuid import UUID

from pydantic import Field

from app.engine.choices import Kind, Role
from app.platform.schemas import NOT_BOOLEAN, Body, Name, Reply, example

DerStatus = Literal["pending", "active", "paused", "retired"]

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


class DerCreate(Body):
    model_config = example(
        pool_id="3fa85f64-5717-4562-b3fc-2c963f66afa6",
        name="North ridge wind",
        kind="wind",
        rated_power_mw=21.6,
    )

    pool_id: UUID
    name: Name = Field(examples=["North ridge wind"])
    kind: Kind
    rated_power_mw: RatedPower
    energy_mwh: Energy | None = None
    time_constant_s: TimeConstant | None = Field(default=None, description="A default by kind unless given.")
    firm_share: FirmShare = 1.0
    role: Role | None = Field(default=None, description="Follows from stored energy and speed unless given.")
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
    status: DerStatus = Field(description="Only an `active` DER takes part in new bids.")
    created_at: datetime
    approved_at: datetime | None
