"""Who changed what."""

from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from functools import partial
from uuid import UUID

from fastapi import APIRouter, Response
from pydantic import BaseModel
from sqlalchemy import select, union_all
from sqlalchemy.orm import Session

from app.dashboard import formats
from app.dashboard.audit_words import details_of, ids_in, what_was_done
from app.dashboard.forms import Form
from app.dashboard.listing import EVERYTHING, fetched
from app.dashboard.visit import SignedIn, Visit
from app.platform.schemas import Day, Name
from app.registry import audit, keys, people
from app.registry.access import COMMAND_LINE, SCHEDULER
from app.registry.models import ApiKey, Der, Owner, Pool
from app.registry.person_models import Person
from app.registry.schemas.keys import AuditEntryOut

router = APIRouter()


class _Filter(BaseModel):
    first: Day | None = None
    to: Day | None = None
    person_id: UUID | None = None
    key_id: UUID | None = None
    actor: Name | None = None
    subject_id: UUID | None = None


@router.get("/audit")
def audit_page(visit: SignedIn) -> Response:
    session, caller, query = visit.session, visit.caller, visit.request.query_params
    caller.require("aggregator", "viewer")
    form = Form({name: query.get(name, "") for name in ("first", "to", "who", "subject_id")})
    column, _, value = form.values["who"].partition(":")
    entries = None
    with form.attempt(session):
        wanted = form.parse(_Filter, **{column: value} if column else {})
        since, before = _period(visit, wanted.first, wanted.to)
        columns = wanted.model_dump(exclude={"first", "to"})
        entries = fetched(
            visit, partial(audit.list_entries, session, caller, since=since, before=before, **columns)
        )
    names = _names(session, entries.rows if entries else [])
    return visit.show(
        "audit",
        {"filter": form},
        entries=entries,
        actors=_actors(visit),
        names=names,
        what_was_done=what_was_done,
        details_of=partial(details_of, names=names),
    )


def _period(visit: Visit, first: date | None, last: date | None) -> tuple[datetime | None, datetime | None]:
    """Whole days of the zone that the page shows."""
    zone = formats.local(visit.now).tzinfo
    return (
        datetime.combine(first, time(), zone) if first else None,
        datetime.combine(last + timedelta(days=1), time(), zone) if last else None,
    )


def _actors(visit: Visit) -> dict[str, str]:
    asked = (visit.session, visit.caller, EVERYTHING)
    return (
        {f"person_id:{one.id}": f"{one.name} ({one.email})" for one in people.list_people(*asked).items}
        | {f"key_id:{key.id}": f"{key.name} (key {key.hint})" for key in keys.list_keys(*asked).items}
        | {f"actor:{own.name}": f"The {own.name}" for own in (SCHEDULER, COMMAND_LINE)}
    )


def _names(session: Session, entries: Iterable[AuditEntryOut]) -> dict[UUID, str]:
    ids = {id_ for entry in entries for id_ in ids_in(entry)}
    named = (
        select(table.id, table.name).where(table.id.in_(ids)) for table in (Pool, Der, Owner, Person, ApiKey)
    )
    return {row.id: row.name for row in session.execute(union_all(*named))}
