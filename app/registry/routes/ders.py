"""Routes for DERs."""

from uuid import UUID

from fastapi import Response

from app.files.upload import Posted, json_or_file_body
from app.platform.paging import Page, Paging
from app.platform.schemas import Name
from app.platform.web import Db, Now, make_router
from app.registry import der_imports, ders
from app.registry.auth import Who
from app.registry.schemas.der_imports import DerImportOut, DerRows
from app.registry.schemas.ders import Approval, Approvals, DerCreate, DerOut, DerStatus, DerUpdate

router = make_router("DERs")

_ROW_EXAMPLE = {
    "owner": "North Ridge Wind Ltd",
    "name": "North ridge",
    "kind": "wind",
    "rated_power_mw": 21.6,
}
_CSV_EXAMPLE = f"{','.join(_ROW_EXAMPLE)}\n{','.join(map(str, _ROW_EXAMPLE.values()))}\n"


@router.post("/ders", status_code=201)
def register_der(body: DerCreate, session: Db, caller: Who, now: Now) -> DerOut:
    """An owner registers a DER in a pool that it has joined. It takes part once it is approved."""
    return DerOut.model_validate(ders.register_der(session, caller, body, now))


@router.post(
    "/pools/{pool_id}/der-imports",
    status_code=201,
    responses={200: {"model": DerImportOut, "description": "A dry run."}},
    openapi_extra=json_or_file_body(DerRows, {"One DER": {"ders": [_ROW_EXAMPLE]}}, _CSV_EXAMPLE),
)
def import_ders(
    pool_id: UUID, session: Db, caller: Who, upload: Posted, now: Now, response: Response
) -> DerImportOut:
    """Aggregator only. Registers many DERs and adds their owners, all or none.

    A CSV or XLSX file has a row for each DER, with the JSON fields as its headings.
    """
    response.status_code = 200 if upload.dry_run else 201
    return der_imports.import_ders(
        session, caller, pool_id, upload.json_or_file(DerRows), now, upload.dry_run
    )


@router.post("/pools/{pool_id}/der-approvals")
def approve_ders(pool_id: UUID, body: Approvals, session: Db, caller: Who, now: Now) -> Page[DerOut]:
    """Aggregator only. Approves many DERs, or none if one has changed since it was reviewed."""
    approved = ders.approve_ders(session, caller, pool_id, body, now)
    return Page(items=[DerOut.model_validate(der) for der in approved])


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
    return ders.update_der(session, caller, der_id, body, now)


@router.post("/ders/{der_id}/approve")
def approve_der(der_id: UUID, session: Db, caller: Who, now: Now, body: Approval | None = None) -> DerOut:
    """Aggregator only. The DER takes part from the next bid on, unless it is paused."""
    return DerOut.model_validate(
        ders.approve_der(session, caller, der_id, now, body.revision if body else None)
    )


@router.post("/ders/{der_id}/pause")
def pause_der(der_id: UUID, session: Db, caller: Who, now: Now) -> DerOut:
    """Its owner or the aggregator. It leaves the bids that can still change. `notices` names the others."""
    return ders.set_paused(session, caller, der_id, True, now)


@router.post("/ders/{der_id}/resume")
def resume_der(der_id: UUID, session: Db, caller: Who, now: Now) -> DerOut:
    """Its owner or the aggregator, but an owner cannot lift the aggregator's pause. It takes part again."""
    return ders.set_paused(session, caller, der_id, False, now)


@router.post("/ders/{der_id}/retire")
def retire_der(der_id: UUID, session: Db, caller: Who, now: Now) -> DerOut:
    """Its owner or the aggregator. Like a pause, but for good. Its history stays."""
    return ders.retire_der(session, caller, der_id, now)
