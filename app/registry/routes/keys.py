"""Routes for keys and the audit log."""

from typing import Annotated
from uuid import UUID

from fastapi import Query

from app.fingrid.calendar import day_end, day_start
from app.platform.paging import Page, Paging
from app.platform.schemas import Day, Name
from app.platform.web import Db, Now, make_router
from app.registry import audit, keys
from app.registry.auth import Who
from app.registry.schemas.keys import AuditEntryOut, CallerOut, KeyCreate, KeyCreated, KeyOut

router = make_router("Access")


@router.get("/me")
def get_caller(caller: Who) -> CallerOut:
    """Whose key this is."""
    return CallerOut.model_validate(caller)


@router.post("/keys", status_code=201)
def create_key(body: KeyCreate, session: Db, caller: Who, now: Now) -> KeyCreated:
    """The aggregator creates any key, and an owner further keys of its own."""
    return keys.create_key(session, caller, body, now)


@router.get("/keys")
def list_keys(session: Db, caller: Who, page: Paging) -> Page[KeyOut]:
    """The aggregator and viewers see all keys; owners and meters see their own."""
    return keys.list_keys(session, caller, page)


@router.post("/keys/{key_id}/rotate", status_code=201)
def rotate_key(key_id: UUID, session: Db, caller: Who, now: Now) -> KeyCreated:
    """Its holder or the aggregator. The old key stops at once."""
    return keys.rotate_key(session, caller, key_id, now)


@router.post("/keys/{key_id}/revoke")
def revoke_key(key_id: UUID, session: Db, caller: Who, now: Now) -> KeyOut:
    """Its holder or the aggregator. The key, and every sign-in made with it, stops at once."""
    return keys.revoke_key(session, caller, key_id, now)


@router.get("/audit-log")
def list_audit_log(
    session: Db,
    caller: Who,
    page: Paging,
    subject_id: UUID | None = None,
    person_id: Annotated[UUID | None, Query(description="Only what this person did.")] = None,
    key_id: Annotated[UUID | None, Query(description="Only what was done with this key.")] = None,
    actor: Annotated[Name | None, Query(description="The whole name of a person or key.")] = None,
    action: Annotated[Name | None, Query(description="Only this action, such as `der.approve`.")] = None,
    first: Annotated[Day | None, Query(alias="from", description="The first day, in CET/CEST.")] = None,
    last: Annotated[Day | None, Query(alias="to", description="The last, which is included.")] = None,
) -> Page[AuditEntryOut]:
    """Who changed what, newest first. For the aggregator and viewers."""
    return audit.list_entries(
        session,
        caller,
        page,
        since=day_start(first) if first else None,
        before=day_end(last) if last else None,
        subject_id=subject_id,
        person_id=person_id,
        key_id=key_id,
        actor=actor,
        action=action,
    )
