"""Routes for DERs."""

from uuid import UUID

from app.platform.paging import Page, Paging
from app.platform.schemas import Name
from app.platform.web import Db, Now, make_router
from app.registry import ders
from app.registry.auth import Who
from app.registry.schemas.ders import Approval, DerCreate, DerOut, DerStatus, DerUpdate

router = make_router("DERs")


@router.post("/ders", status_code=201)
def register_der(body: DerCreate, session: Db, caller: Who, now: Now) -> DerOut:
    """An owner registers a DER in a pool that it has joined. It takes part once it is approved."""
    return DerOut.model_validate(ders.register_der(session, caller, body, now))


@router.get("/ders")
def list_ders(
    session: Db,
    caller: Who,
    page: Paging,
    pool_id: UUID | None = None,
    owner_id: UUID | None = None,
    status: DerStatus | None = None,
    search: Name | None = None,
) -> Page[DerOut]:
    """In order of registration. An owner sees only its own. `search` is a part of the name."""
    return ders.list_ders(session, caller, page, pool_id, owner_id, status, search)


@router.get("/ders/{der_id}")
def get_der(der_id: UUID, session: Db, caller: Who) -> DerOut:
    """Another owner's DER is 404."""
    return DerOut.model_validate(ders.get_der(session, caller, der_id))


@router.patch("/ders/{der_id}")
def update_der(der_id: UUID, body: DerUpdate, session: Db, caller: Who, now: Now) -> DerOut:
    """Its owner or the aggregator. An owner's change to the technical data needs a new approval.

    Once a DER has been approved, only the aggregator changes its `meter_id`. With `auto_approve`, neither
    rule applies.
    """
    return DerOut.model_validate(ders.update_der(session, caller, der_id, body, now))


@router.post("/ders/{der_id}/approve")
def approve_der(der_id: UUID, session: Db, caller: Who, now: Now, body: Approval | None = None) -> DerOut:
    """Aggregator only. The DER takes part from the next bid on, unless it is paused."""
    return DerOut.model_validate(
        ders.approve_der(session, caller, der_id, now, body.revision if body else None)
    )


@router.post("/ders/{der_id}/pause")
def pause_der(der_id: UUID, session: Db, caller: Who, now: Now) -> DerOut:
    """Its owner or the aggregator. It stays out of new bids; its duty in days already bid stands."""
    return DerOut.model_validate(ders.set_paused(session, caller, der_id, True, now))


@router.post("/ders/{der_id}/resume")
def resume_der(der_id: UUID, session: Db, caller: Who, now: Now) -> DerOut:
    """Its owner or the aggregator, but an owner cannot lift the aggregator's pause. It takes part again."""
    return DerOut.model_validate(ders.set_paused(session, caller, der_id, False, now))


@router.post("/ders/{der_id}/retire")
def retire_der(der_id: UUID, session: Db, caller: Who, now: Now) -> DerOut:
    """Its owner or the aggregator. It leaves for good; days already bid, and its history, stand."""
    return DerOut.model_validate(ders.retire_der(session, caller, der_id, now))
