"""Keys, and the record of what was done with them."""

from datetime import datetime
from typing import Any
from uuid import UUID

from pydantic import Field

from app.platform.schemas import Body, Name, Reply, example
from app.registry.access import KeyRole


class KeyCreate(Body):
    model_config = example(role="meter", name="Meter gateway")

    role: KeyRole
    name: Name | None = Field(default=None, description="Stands in the audit log.")
    owner_id: UUID | None = Field(default=None, description="Whose key it is, for the role `owner`.")


class KeyOut(Reply):
    id: UUID
    name: str
    role: KeyRole
    owner_id: UUID | None
    hint: str = Field(description="The key's first characters.")
    created_at: datetime
    revoked_at: datetime | None


class KeyCreated(KeyOut):
    api_key: str = Field(description="Shown only now.")


class CallerOut(Reply):
    name: str
    role: KeyRole
    key_id: UUID
    owner_id: UUID | None


class AuditEntryOut(Reply):
    id: UUID
    at: datetime
    actor: str = Field(description="The name of the person or key, `scheduler` or `command line`.")
    role: KeyRole
    key_id: UUID | None
    person_id: UUID | None
    action: str = Field(examples=["der.approve"])
    subject_id: UUID = Field(description="What was changed.")
    detail: dict[str, Any]
