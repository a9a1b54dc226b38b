"""Many DERs, with their owners, registered at once."""

from uuid import UUID

from pydantic import Field

from app.platform.schemas import Body, Name, Reply
from app.registry.schemas.ders import MAX_DERS_PER_POOL, DerFields, DerOut
from app.registry.schemas.owners import OwnerDetails


class DerRow(OwnerDetails, DerFields):
    owner: Name = Field(description="The name or id of an owner in the pool, or the name of a new one.")


class DerRows(Body):
    ders: list[DerRow] = Field(min_length=1, max_length=MAX_DERS_PER_POOL)


class ImportedOwner(Reply):
    id: UUID
    name: str
    is_new: bool = Field(description="It has no key yet: give it one, or invite its people.")
    email: str | None
    business_id: str | None
    iban: str | None


class DerImportOut(Reply):
    id: UUID = Field(description="Of its entry in the audit log.")
    dry_run: bool = Field(description="If true, nothing was stored, and the ids lead nowhere.")
    owners: list[ImportedOwner]
    ders: list[DerOut]
