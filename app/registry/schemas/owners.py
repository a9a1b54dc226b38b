"""Invitations and owners."""

from datetime import datetime
from typing import Annotated
from uuid import UUID

from pydantic import Field

from app.platform.schemas import Body, Name, Reply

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


class OwnerCreate(Body):
    name: Name = Field(examples=["North Ridge Wind Ltd"])
    invite_code: InviteCode


class MembershipCreate(Body):
    invite_code: InviteCode


class OwnerOut(Reply):
    id: UUID
    name: str
    created_at: datetime


class OwnerCreated(OwnerOut):
    pool_id: UUID = Field(description="The pool that the invitation was for.")
    api_key: str = Field(description="Shown only now.")
