"""Invitations and owners."""

from datetime import datetime
from typing import Annotated
from uuid import UUID

from pydantic import Field

from app.mail.addresses import Email
from app.mail.kinds import NoticeKind
from app.platform.schemas import Body, Name, Reply, example
from app.registry.schemas.identifiers import BusinessId, Iban
from app.registry.schemas.people import MutedMail
from app.registry.schemas.terms import TermsVersion

InviteCode = Annotated[
    str, Field(min_length=1, max_length=200, description="From the aggregator.", examples=["inv_5c0e…"])
]


class InviteCreate(Body):
    model_config = example(note="North Ridge Wind Ltd")

    email: Email | None = Field(default=None, description="It is sent there, if a mail server is set up.")
    note: Name | None = Field(default=None, description="Who it is for.", examples=["North Ridge Wind Ltd"])
    valid_days: int = Field(default=14, ge=1, le=365)
    max_uses: int = Field(default=1, ge=1, le=2000, description="How many owners may join with it.")


class InviteOut(Reply):
    id: UUID
    pool_id: UUID
    note: str | None
    email: str | None
    uses_left: int
    created_at: datetime
    expires_at: datetime


class InviteCreated(InviteOut):
    code: str = Field(description="Shown only now.")
    mailed: bool = Field(description="A link to it is on its way by e-mail.")


class OwnerDetails(Body):
    email: Email | None = None
    business_id: BusinessId | None = None
    iban: Iban | None = None


class OwnerUpdate(OwnerDetails):
    """Only the fields that are given change. Null removes the address, business id or IBAN."""

    model_config = example(business_id="1234567-1", iban="FI21 1234 5600 0007 85")

    name: Name | None = None
    muted_mail: MutedMail | None = None


class MembershipCreate(Body):
    model_config = example(invite_code="inv_5c0e…")

    invite_code: InviteCode
    terms_version: TermsVersion | None = Field(
        default=None, description="Accepts this `version` of the pool's terms, from `GET /v1/terms`."
    )


class OwnerCreate(OwnerDetails, MembershipCreate):
    model_config = example(name="North Ridge Wind Ltd", invite_code="inv_5c0e…")

    name: Name = Field(examples=["North Ridge Wind Ltd"])
    person_name: Name | None = Field(default=None, description="With `email`, its first person who signs in.")


class OwnerOut(Reply):
    id: UUID
    name: str
    email: str | None
    business_id: str | None
    iban: str | None = Field(description="Shown only to the aggregator and to the owner itself.")
    iban_ending: str | None = Field(description="Its last four characters.")
    iban_changed_at: datetime | None = Field(description="When it was last set, changed or removed.")
    iban_changed_by: str | None
    muted_mail: list[NoticeKind] = Field(description="The kinds of e-mail that `email` does not get.")
    created_at: datetime


class OwnerCreated(OwnerOut):
    pool_id: UUID = Field(description="The pool that the invitation was for.")
    api_key: str = Field(description="Shown only now.")
