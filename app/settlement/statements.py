"""An owner's month in a pool, and the sums of months."""

from collections.abc import Sequence
from datetime import date
from typing import Any
from uuid import UUID

from sqlalchemy import BigInteger, ColumnElement, Select, func, select
from sqlalchemy.orm import Session

from app.platform.errors import NotFound
from app.platform.paging import Page, PageRequest, paginate
from app.platform.schemas import euros
from app.registry.access import Caller
from app.registry.models import Der, Membership, Owner
from app.registry.owners import get_owner
from app.registry.pools import get_pool
from app.settlement.amounts import Amounts
from app.settlement.ledger import SUMS
from app.settlement.models import ClosedMonth, LedgerEntry, Settlement
from app.settlement.payable import set_apart
from app.settlement.schemas.statements import MonthOut, StatementLine, StatementOut, StatementSummary


def get_statement(
    session: Session, caller: Caller, pool_id: UUID, month: date, owner_id: UUID
) -> StatementOut:
    pool, owner = get_pool(session, caller, pool_id), get_owner(session, caller, owner_id)
    if session.get(Membership, (owner.id, pool.id)) is None:
        raise NotFound("This owner has not joined this pool.")
    closed = session.get(ClosedMonth, (pool.id, month))
    names = closed.names if closed else {}
    rows = session.execute(
        _entries(caller, pool.id, LedgerEntry.day, Der.id, Der.name, func.max(Settlement.version))
        .add_columns(Settlement.simulated, func.bool_and(set_apart(session, pool.id)), *SUMS)
        .join(Der, Der.id == LedgerEntry.der_id)
        .where(LedgerEntry.month == month, LedgerEntry.owner_id == owner.id)
        .group_by(LedgerEntry.day, Der.id, Settlement.simulated)
        .order_by(LedgerEntry.day, Der.serial)
    )
    payable: list[tuple[StatementLine, Amounts]] = []
    apart: list[tuple[StatementLine, Amounts]] = []
    for day, der_id, name, version, simulated, is_apart, *sums in rows:
        line = StatementLine(
            kind="adjustment" if day < month else "payoff",
            day=day,
            version=version,
            simulated=simulated,
            der_id=der_id,
            name=names.get(str(der_id), name),
            **Amounts(*sums).in_euros(),
        )
        (apart if is_apart else payable).append((line, Amounts(*sums)))
    return StatementOut.model_validate(
        {
            "pool_id": pool.id,
            "pool_name": names.get(str(pool.id), pool.name),
            "generated": pool.generated,
            "owner_id": owner.id,
            "owner_name": names.get(str(owner.id), owner.name),
            "owner_business_id": names.get(business_id_key(owner.id)) if closed else owner.business_id,
            "month": f"{month:%Y-%m}",
            "closed_at": closed.closed_at if closed else None,
            "adjustments_eur": euros(sum(sums.payoff_cents for line, sums in payable if line.day < month)),
            "lines": [line for line, _ in payable],
            "simulated_lines": [line for line, _ in apart],
            "simulated_apart": Amounts.total(sums for _, sums in apart).in_euros() if apart else None,
            **Amounts.total(sums for _, sums in payable).in_euros(),
        }
    )


def business_id_key(owner_id: UUID) -> str:
    """Among the names that a closed month keeps."""
    return f"{owner_id}.business_id"


def list_statements(
    session: Session, caller: Caller, pool_id: UUID, month: date, page: PageRequest
) -> Page[StatementSummary]:
    """One for each owner who has entries in the month."""
    pool = get_pool(session, caller, pool_id)
    closed = session.get(ClosedMonth, (pool.id, month))
    names = closed.names if closed else {}
    query = (
        _entries(caller, pool.id, Owner.id, Owner.name, *_split_sums(set_apart(session, pool.id)))
        .join(Owner, Owner.id == LedgerEntry.owner_id)
        .where(LedgerEntry.month == month)
        .group_by(Owner.id)
    )

    def present(owner_id: UUID, name: str, *sums: int | None) -> StatementSummary:
        owner = {"owner_id": owner_id, "owner_name": names.get(str(owner_id), name)}
        return StatementSummary.model_validate(owner | _in_euros(sums))

    return paginate(session, query, [Owner.serial], page, present)


def list_months(session: Session, caller: Caller, pool_id: UUID, page: PageRequest) -> Page[MonthOut]:
    """The months that have entries, newest first. An owner gets the sums of its own."""
    pool = get_pool(session, caller, pool_id)
    query = _entries(caller, pool.id, LedgerEntry.month, *_split_sums(set_apart(session, pool.id)))
    closings = session.execute(select(ClosedMonth.month, ClosedMonth.closed_at).filter_by(pool_id=pool.id))
    closed_at = dict(closings.all())

    def present(month: date, *sums: int | None) -> MonthOut:
        state = {"month": f"{month:%Y-%m}", "closed_at": closed_at.get(month)}
        return MonthOut.model_validate(state | _in_euros(sums))

    return paginate(
        session, query.group_by(LedgerEntry.month), [LedgerEntry.month], page, present, descending=True
    )


def get_month(session: Session, caller: Caller, pool_id: UUID, month: date) -> MonthOut:
    pool = get_pool(session, caller, pool_id)
    closed = session.get(ClosedMonth, (pool.id, month))
    query = _entries(caller, pool.id, *_split_sums(set_apart(session, pool.id)))
    sums = session.execute(query.where(LedgerEntry.month == month)).one()
    state = {"month": f"{month:%Y-%m}", "closed_at": closed.closed_at if closed else None}
    return MonthOut.model_validate(state | _in_euros(sums))


def _entries(caller: Caller, pool_id: UUID, *columns: Any) -> Select[*tuple[Any, ...]]:
    """Of the ledger entries that the caller may see, each with its settlement."""
    query = select(*columns).select_from(LedgerEntry).join(Settlement).where(LedgerEntry.pool_id == pool_id)
    return query if caller.is_staff else query.where(LedgerEntry.owner_id == caller.owner_id)


def _split_sums(apart: ColumnElement[bool]) -> list[ColumnElement[int]]:
    """The `Amounts` that are payable, and then those that are set apart."""
    return [
        func.sum(getattr(LedgerEntry, name)).filter(part).cast(BigInteger)
        for part in (~apart, apart)
        for name in Amounts._fields
    ]


def _in_euros(sums: Sequence[int | None]) -> dict[str, object]:
    half = len(Amounts._fields)
    payable, apart = (Amounts(*(cents or 0 for cents in part)) for part in (sums[:half], sums[half:]))
    return {**payable.in_euros(), "simulated_apart": None if sums[half] is None else apart.in_euros()}
