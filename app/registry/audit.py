"""Who changed what. Written in the same transaction as the change."""

from datetime import datetime
from uuid import UUID, uuid4

from pydantic_core import to_jsonable_python
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.platform.errors import Invalid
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
            person_id=caller.person_id,
            action=action,
            subject_id=subject_id,
            detail=to_jsonable_python(detail),
        )
    )
    return entry_id


def list_entries(
    session: Session,
    caller: Caller,
    page: PageRequest,
    *,
    since: datetime | None = None,
    before: datetime | None = None,
    **wanted: UUID | str | None,
) -> Page[AuditEntryOut]:
    """`wanted` gives the values of columns. None is any."""
    caller.require("aggregator", "viewer")
    if since and before and before <= since:
        raise Invalid("The last day lies before the first.", field="to")
    query = select(AuditEntry).filter_by(**{name: value for name, value in wanted.items() if value})
    if since:
        query = query.where(AuditEntry.at >= since)
    if before:
        query = query.where(AuditEntry.at < before)
    return paginate(session, query, [AuditEntry.serial], page, AuditEntryOut.model_validate, descending=True)
