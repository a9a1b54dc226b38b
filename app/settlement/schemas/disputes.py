"""Disputes."""

from datetime import date, datetime
from typing import Literal
from uuid import UUID

from pydantic import Field

from app.platform.schemas import Body, Note, Reply

DisputeStatus = Literal["open", "answered"]


class DisputeCreate(Body):
    message: Note = Field(examples=["Our meter shows 12.1 MW from 10:00 UTC, not 9.0 MW."])


class DisputeAnswer(Body):
    answer: Note = Field(examples=["You are right. The actuals are corrected in version 2."])
    upheld: bool = Field(default=False, description="Whether the owner was right.")


class DisputeOut(Reply):
    id: UUID
    pool_id: UUID
    owner_id: UUID
    owner_name: str
    day: date
    version: int = Field(description="The version that was disputed.")
    status: DisputeStatus
    message: str
    created_at: datetime
    answer: str | None
    upheld: bool | None
    answered_by: str | None
    answered_at: datetime | None
