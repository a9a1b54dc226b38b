"""An owner's month in a pool, and the closing that freezes it."""

from datetime import date, datetime
from uuid import UUID

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.fingrid.calendar import day_start
from app.platform.errors import Conflict, NotFound
from app.platform.paging import Page, PageRequest, paginate
from app.platform.schemas import euros
from app.registry import audit
from app.registry.access import Caller
from app.registry.models import Der, Membership, Owner
from app.registry.owners import get_owner
from app.registry.pools import get_pool
from app.settlement.amounts import Amounts
from app.settlement.ledger import SUMS, lock_books, next_month
from app.settlement.models import ClosedMonth, LedgerEntry, Settlement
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
        select(
            LedgerEntry.day,
            Der.id,
            Der.name,
            func.max(Settlement.version),
            func.bool_and(Settlement.simulated),
            *SUMS,
        )
        .join(Der, Der.id == LedgerEntry.der_id)
        .join(Settlement, Settlement.id == LedgerEntry.settlement_id)
        .where(LedgerEntry.pool_id == pool.id, LedgerEntry.month == month, LedgerEntry.owner_id == owner.id)
        .group_by(LedgerEntry.day, Der.id)
        .order_by(LedgerEntry.day, Der.serial)
    )
    entries = [
        (day, der_id, name, version, simulated, Amounts(*sums))
        for day, der_id, name, version, simulated, *sums in rows
    ]
    lines = [
        StatementLine(
            kind="adjustment" if day < month else "payoff",
            day=day,
            version=version,
            simulated=simulated,
            der_id=der_id,
            name=names.get(str(der_id), name),
            **amounts.in_euros(),
        )
        for day, der_id, name, version, simulated, amounts in entries
    ]
    return StatementOut(
        pool_id=pool.id,
        pool_name=names.get(str(pool.id), pool.name),
        generated=pool.generated,
        owner_id=owner.id,
        owner_name=names.get(str(owner.id), owner.name),
        month=f"{month:%Y-%m}",
        closed_at=closed.closed_at if closed else None,
        adjustments_eur=euros(sum(amounts.payoff_cents for day, *_, amounts in entries if day < month)),
        lines=lines,
        **Amounts.total(amounts for *_, amounts in entries).in_euros(),
    )


def list_statements(
    session: Session, caller: Caller, pool_id: UUID, month: date, page: PageRequest
) -> Page[StatementSummary]:
    """One for each owner who has entries in the month."""
    query = (
        select(Owner.id, Owner.name, *SUMS)
        .join(LedgerEntry, LedgerEntry.owner_id == Owner.id)
        .where(LedgerEntry.pool_id == get_pool(session, caller, pool_id).id, LedgerEntry.month == month)
        .group_by(Owner.id)
    )
    if not caller.is_staff:
        query = query.where(Owner.id == caller.owner_id)

    def present(owner_id: UUID, name: str, *sums: int) -> StatementSummary:
        return StatementSummary(owner_id=owner_id, owner_name=name, **Amounts(*sums).in_euros())

    return paginate(session, query, [Owner.serial], page, present)


def list_months(session: Session, caller: Caller, pool_id: UUID, page: PageRequest) -> Page[MonthOut]:
    """The months that have entries, newest first. An owner gets the sums of its own."""
    query = select(LedgerEntry.month, *SUMS).where(
        LedgerEntry.pool_id == get_pool(session, caller, pool_id).id
    )
    if not caller.is_staff:
        query = query.where(LedgerEntry.owner_id == caller.owner_id)
    closings = session.execute(select(ClosedMonth.month, ClosedMonth.closed_at).filter_by(pool_id=pool_id))
    closed_at = dict(closings.all())

    def present(month: date, *sums: int) -> MonthOut:
        return MonthOut(month=f"{month:%Y-%m}", closed_at=closed_at.get(month), **Amounts(*sums).in_euros())

    return paginate(
        session, query.group_by(LedgerEntry.month), [LedgerEntry.month], page, present, descending=True
    )


def close_month(session: Session, caller: Caller, pool_id: UUID, month: date, now: datetime) -> MonthOut:
    """For good. Whatever is settled or corrected afterwards goes into the next open month."""
    caller.require("aggregator")
    pool = get_pool(session, caller, pool_id)
    if now < day_start(next_month(month)):
        raise Conflict(f"{month:%Y-%m} has not ended yet.")
    lock_books(session, pool.id)
    closed = session.get(ClosedMonth, (pool.id, month))
    if closed is None:
        ders = select(Der.id, Der.name).where(Der.pool_id == pool.id)
        owners = select(Owner.id, Owner.name).join(Membership).where(Membership.pool_id == pool.id)
        names = {
            str(id_): name for id_, name in [(pool.id, pool.name), *session.execute(ders.union_all(owners))]
        }
        closed = ClosedMonth(pool_id=pool.id, month=month, names=names, closed_by=caller.name, closed_at=now)
        session.add(closed)
        audit.record(session, caller, "month.close", pool.id, now, month=f"{month:%Y-%m}")
    sums = session.execute(
        select(*SUMS).where(LedgerEntry.pool_id == pool.id, LedgerEntry.month == month)
    ).one()
    amounts = Amounts(*(cents or 0 for cents in sums))
    return MonthOut(month=f"{month:%Y-%m}", closed_at=closed.closed_at, **amounts.in_euros())
