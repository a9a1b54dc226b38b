"""Invitations and owners."""

from datetime import datetime
from typing import Annotated
from uuid import UUID

from pydantic import Field

from app.mail.addresses import Email
from app.platform.schemas import Body, Name, Reply, example
from app.registry.schemas.identifiers import BusinessId, Iban

InviteCode = Annotated[
    str, Field(min_length=1, max_length=200, description="From the aggregator.", examples=["inv_5c0e…"])
]


class InviteCreate(Body):
    note: Name | None = Field(default=None, description="Who it is for.", examples=["North Ridge Wind Ltd"])
    valid_days: int = Field(default=14, ge=1, le=365)
    max_uses: int = Field(default=1, ge=1, le=2000, description="How many owners may join with it.")


class InviteOut(Reply):
    id: UUID
    pool_id: UUID
    note: str | None
    uses_left: int
    created_at: datetime
    expires_at: datetime


class InviteCreated(InviteOut):
    code: str = Field(description="Shown only now.")


class OwnerDetails(Body):
    email: Email | None = None
    business_id: BusinessId | None = None
    iban: Iban | None = None


class OwnerUpdate(OwnerDetails):
    """Only the fields that are given change. Null removes a detail, but not the name."""

    model_config = example(business_id="1234567-1", iban="FI21 1234 5600 0007 85")

    name: Name | None = None


class OwnerCreate(OwnerDetails):
    model_config = example(name="North Ridge Wind Ltd", invite_code="inv_5c0e…")

    name: Name = Field(examples=["North Ridge Wind Ltd"])
    invite_code: InviteCode


class MembershipCreate(Body):
    invite_code: InviteCode


class OwnerOut(Reply):
    id: UUID
    name: str
    email: str | None
    business_id: str | None
    iban: str | None = Field(description="Shown only to the aggregator and to the owner itself.")
    iban_ending: str | None = Field(description="Its last four characters.")
    iban_changed_at: datetime | None = Field(description="When it was last set, changed or removed.")
    iban_changed_by: str | None
    created_at: datetime


class OwnerCreated(OwnerOut):
    pool_id: UUID = Field(description="The pool that the invitation was for.")
    api_key: str = Field(description="Shown only now.")
