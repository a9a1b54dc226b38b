"""Books a settlement into the append-only ledger."""

from collections.abc import Sequence
from datetime import date, timedelta
from uuid import UUID

from sqlalchemy import BigInteger, func, insert, select
from sqlalchemy.orm import Session

from app.bidding.frozen import FrozenDer
from app.platform.database import lock
from app.settlement.amounts import Amounts
from app.settlement.models import ClosedMonth, LedgerEntry, Settlement

# In the order of `Amounts`.
SUMS = [func.sum(getattr(LedgerEntry, name)).cast(BigInteger) for name in Amounts._fields]


def lock_books(session: Session, pool_id: UUID) -> None:
    """Booking and closing take turns, so that no entry slips into a month as it closes."""
    lock(session, "books", pool_id)


def next_month(month: date) -> date:
    return (month + timedelta(days=32)).replace(day=1)


def book(
    session: Session, settlement: Settlement, ders: Sequence[FrozenDer], amounts: Sequence[Amounts]
) -> None:
    """Enter each DER's difference from what the day has been booked with so far."""
    lock_books(session, settlement.pool_id)
    of_day = (LedgerEntry.pool_id == settlement.pool_id, LedgerEntry.day == settlement.day)
    keys = (LedgerEntry.der_id, LedgerEntry.owner_id)
    rows = session.execute(select(*keys, *SUMS).where(*of_day).group_by(*keys))
    booked = {(der_id, owner_id): Amounts(*sums) for der_id, owner_id, *sums in rows}
    due = {(der.id, der.owner_id): own for der, own in zip(ders, amounts, strict=True)}
    month = _open_month(session, settlement.pool_id, settlement.day)
    shared = {
        "settlement_id": settlement.id,
        "pool_id": settlement.pool_id,
        "day": settlement.day,
        "month": month,
    }
    entries = [
        shared | {"der_id": key[0], "owner_id": key[1]} | difference._asdict()
        for key in due | booked
        if any(difference := due.get(key, Amounts()).less(booked.get(key, Amounts()))) or key not in booked
    ]
    if entries:
        session.execute(insert(LedgerEntry), entries)
    if session.scalar(select(func.sum(LedgerEntry.payoff_cents)).where(*of_day)) != settlement.total_cents:
        raise ArithmeticError(f"The ledger of {settlement.day} does not add up to its settlement.")


def _open_month(session: Session, pool_id: UUID, day: date) -> date:
    closed = set(session.scalars(select(ClosedMonth.month).where(ClosedMonth.pool_id == pool_id)))
    month = day.replace(day=1)
    while month in closed:
        month = next_month(month)
    return month
