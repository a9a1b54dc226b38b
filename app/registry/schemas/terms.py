"""The settings of a pool that decide what an owner earns and risks."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated
from uuid import UUID

from pydantic import Field

from app.engine.choices import LossSharing, PenaltyBasis
from app.platform.schemas import NOT_BOOLEAN, Body, Reply, example

TermsVersion = Annotated[
    int, Field(ge=1, lt=2**31, description="The `version` of the terms that were read."), NOT_BOOLEAN
]


class Terms(Reply):
    """Each means what it does in the pool's settings."""

    fee_percent: Decimal
    penalty_factor: float
    penalty_basis: PenaltyBasis
    loss_sharing: LossSharing
    sell_down: bool
    priced_by_cost: bool
    simulated: bool = Field(default=False, description="Its bids reach only the simulated market.")


class Clause(Reply):
    topic: str = Field(examples=["The fee"])
    text: str = Field(examples=["The aggregator takes no fee."])


class ChangedClause(Clause):
    before: str


class TermsChangeOut(Reply):
    version: int
    changed_at: datetime
    clauses: list[ChangedClause]


class TermsOffer(Terms):
    pool_name: str
    version: int = Field(description="It starts at 1, and rises with each change.")
    clauses: list[Clause] = Field(description="The terms in plain words.")


class TermsOut(TermsOffer):
    changes: list[TermsChangeOut] = Field(description="Newest first. For an owner, those since it joined.")


class TermsAccept(Body):
    model_config = example(version=1)

    version: TermsVersion


class AcceptanceOut(Reply):
    owner_id: UUID
    version: int
    clauses: list[Clause] = Field(description="What was accepted.")
    accepted_by: str
    accepted_at: datetime
