"""Who changed what. Written in the same transaction as the change."""

from datetime import datetime
from uuid import UUID, uuid4

from pydantic_core import to_jsonable_python
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.platform.paging import Page, PageRequest, paginate
from app.registry.access import Caller
from app.registry.models import AuditEntry
from app.registry.schemas.keys import AuditEntryOut


def record(
    session: Session, caller: Caller, action: str, subject_id: UUID, now: datetime, /, **detail: object
) -> UUID:
    """`action` reads like `der.approve`. Never put a secret in `detail`."""
    entry_id = uuid4()
    session.add(
        AuditEntry(
            id=entry_id,
            at=now,
            actor=caller.name,
            role=caller.role,
            key_id=caller.key_id,
            action=action,
            subject_id=subject_id,
            detail=to_jsonable_python(detail),
        )
    )
    return entry_id


def list_entries(
    session: Session, caller: Caller, page: PageRequest, subject_id: UUID | None = None
) -> Page[AuditEntryOut]:
    caller.require("aggregator", "viewer")
    query = select(AuditEntry)
    if subject_id is not None:
        query = query.where(AuditEntry.subject_id == subject_id)
    return paginate(session, query, [AuditEntry.serial], page, AuditEntryOut.model_validate, descending=True)
