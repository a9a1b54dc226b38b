"""Registering and approving many DERs at once."""

from collections import Counter
from uuid import UUID

from fastapi import APIRouter, Response

from app.dashboard.formats import count
from app.dashboard.forms import Form, chosen_file
from app.dashboard.listing import EVERYTHING
from app.dashboard.urls import url
from app.dashboard.visit import SignedIn, Submitted
from app.files.options import File, ReadOptions
from app.platform.bodies import MAX_FILE_BYTES
from app.platform.errors import Invalid
from app.registry import der_imports, ders
from app.registry.owners import list_owners
from app.registry.schemas.ders import Approvals

router = APIRouter()

_DERS = "/pools/{pool_id}/ders"
_REVIEWED_AT_ONCE = 200  # each is a field of the form, which has at most `MAX_FIELDS`


@router.get(f"{_DERS}/import")
@router.post(f"{_DERS}/import")
def import_ders(visit: SignedIn, form: Submitted, pool_id: UUID) -> Response:
    visit.caller.require("aggregator")
    pool, result = visit.pool(pool_id), None
    if visit.request.method == "POST":
        with form.attempt(visit.session, blame="file"):
            file, dry_run = File(chosen_file(form), form.parse(ReadOptions)), "store" not in form.values
            result = der_imports.import_ders(visit.session, visit.caller, pool.id, file, visit.now, dry_run)
    return visit.show(
        "der_import",
        {"upload": form},
        result=result,
        owner_names={owner.id: owner.name for owner in result.owners} if result else {},
        max_bytes=MAX_FILE_BYTES,
    )


@router.get(f"{_DERS}/review")
def review_page(visit: SignedIn, pool_id: UUID) -> Response:
    visit.caller.require("aggregator")
    asked = (visit.session, visit.caller, EVERYTHING, visit.pool(pool_id).id)
    pending = ders.list_ders(*asked, status="pending").items
    names = {owner.id: owner.name for owner in list_owners(*asked).items}
    # One owner's many do not hide another's few.
    of_owner = Counter(der.owner_id for der in pending)
    pending.sort(key=lambda der: (of_owner[der.owner_id], names[der.owner_id]))
    return visit.show("der_review", ders=pending[:_REVIEWED_AT_ONCE], waiting=len(pending), owner_names=names)


@router.post(f"{_DERS}/review")
def approve_ders(visit: SignedIn, form: Submitted, pool_id: UUID) -> Response:
    visit.caller.require("aggregator")
    pool, ticked = visit.pool(pool_id), _ticked(form)
    with visit.button(None) as response:
        if not ticked:
            raise Invalid("Tick the DERs that you approve.")
        ders.approve_ders(
            visit.session, visit.caller, pool.id, Approvals.model_validate({"ders": ticked}), visit.now
        )
        return visit.done(f"{count(len(ticked), 'DER')} approved.", url("pools", pool.id, "ders"))
    return response


def _ticked(form: Form) -> list[dict[str, str]]:
    boxes = ((name.partition(":"), revision) for name, revision in form.values.items())
    return [{"id": der_id, "revision": revision} for (kind, _, der_id), revision in boxes if kind == "der"]
