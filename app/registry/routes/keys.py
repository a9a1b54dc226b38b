"""Routes for keys and the audit log."""

from uuid import UUID

from app.platform.paging import Page, Paging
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
    session: Db, caller: Who, page: Paging, subject_id: UUID | None = None
) -> Page[AuditEntryOut]:
    """Who changed what, newest first. For the aggregator and viewers."""
    return audit.list_entries(session, caller, page, subject_id)
