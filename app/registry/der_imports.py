"""Registers many DERs and their owners, all or none."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.files.options import File
from app.platform.errors import Conflict, Invalid
from app.registry import audit
from app.registry.access import Caller
from app.registry.der_import_file import read_der_rows
from app.registry.ders import Registrar
from app.registry.models import Der, Membership, Owner
from app.registry.owner_details import change_details
from app.registry.pools import get_pool
from app.registry.schemas.der_imports import DerImportOut, DerRow, DerRows, ImportedOwner
from app.registry.schemas.ders import DerOut
from app.registry.schemas.owners import OwnerDetails

_DETAILS = tuple(OwnerDetails.model_fields)


def import_ders(
    session: Session, caller: Caller, pool_id: UUID, source: DerRows | File, now: datetime, dry_run: bool
) -> DerImportOut:
    """A dry run does all the same and undoes it, so that it meets the same refusals."""
    caller.require("aggregator")
    pool = get_pool(session, caller, pool_id)
    if isinstance(source, File):
        rows = read_der_rows(source)
    else:
        rows = {f"ders[{index}]": row for index, row in enumerate(source.ders)}
    registrar = Registrar(session, caller, pool, now)
    with session.begin_nested() as savepoint:
        members, ders = _Members(session, caller, pool.id, now), []
        registered = select(Der.owner_id, Der.name).where(Der.pool_id == pool.id, Der.status != "retired")
        names = {(owner_id, name.casefold()) for owner_id, name in session.execute(registered)}
        for place, row in rows.items():
            with _refusing_at(place):
                owner = members.owner_of(row)
                if (key := (owner.id, row.name.casefold())) in names:
                    raise Conflict(f"{owner.name} already has a DER named {row.name}.")
                names.add(key)
                ders.append(DerOut.model_validate(registrar.register(owner.id, row)))
        entry_id = audit.record(session, caller, "pool.import_ders", pool.id, now, ders=len(ders))
        reply = DerImportOut(id=entry_id, dry_run=dry_run, owners=members.named(), ders=ders)
        if dry_run:
            savepoint.rollback()
    return reply


class _Members:
    """The pool's owners, which grow by those that the rows name."""

    def __init__(self, session: Session, caller: Caller, pool_id: UUID, now: datetime) -> None:
        self._session, self._caller, self._pool_id, self._now = session, caller, pool_id, now
        self._by_name: dict[str, list[Owner]] = defaultdict(list)
        self._named: dict[UUID, Owner] = {}
        self._new: set[UUID] = set()
        for owner in session.scalars(select(Owner).join(Membership).where(Membership.pool_id == pool_id)):
            self._by_name[owner.name.casefold()].append(owner)
            self._by_name[str(owner.id)].append(owner)

    def owner_of(self, row: DerRow) -> Owner:
        found = self._by_name[row.owner.casefold()]
        if len(found) > 1:
            raise Invalid(f"{len(found)} owners in this pool are named {row.owner}. Give the id of yours.")
        if not found:
            found.append(self._add(row.owner))
        owner = self._named.setdefault(found[0].id, found[0])
        details = row.model_dump(include={*_DETAILS}, exclude_none=True)
        # A file fills in what is missing. It never changes where an owner's money goes.
        for name, value in details.items():
            if getattr(owner, name) not in (None, value):
                raise Conflict(f"{owner.name} has another {name}, on record or in an earlier row.")
        if details:
            change_details(self._session, self._caller, owner, details, self._now)
        return owner

    def named(self) -> list[ImportedOwner]:
        return [
            ImportedOwner(
                is_new=owner.id in self._new,
                **{name: getattr(owner, name) for name in ("id", "name", *_DETAILS)},
            )
            for owner in self._named.values()
        ]

    def _add(self, name: str) -> Owner:
        if _is_id(name):
            raise Invalid(f"No owner in this pool has the id {name}.")
        session, owner = self._session, Owner(name=name, created_at=self._now)
        session.add(owner)
        session.flush()
        session.add(Membership(owner_id=owner.id, pool_id=self._pool_id, created_at=self._now))
        audit.record(session, self._caller, "pool.join", self._pool_id, self._now, owner_id=owner.id)
        self._new.add(owner.id)
        return owner


def _is_id(text: str) -> bool:
    try:
        return str(UUID(text)) == text.lower()
    except ValueError:
        return False


@contextmanager
def _refusing_at(place: str) -> Iterator[None]:
    try:
        yield
    except (Conflict, Invalid) as error:
        raise type(error)(f"{place}: {error}") from None
