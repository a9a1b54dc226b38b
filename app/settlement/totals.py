"""Settlements listed and summed from the ledger."""

from dataclasses import dataclass
from datetime import date
from typing import Any
from uuid import UUID

from sqlalchemy import ColumnElement, Date, DateTime, func, literal_column, select
from sqlalchemy.orm import Session

from app.platform.errors import Invalid
from app.platform.paging import Page, PageRequest, paginate
from app.registry.access import Caller
from app.registry.models import Der, Owner, Pool
from app.settlement.amounts import Amounts
from app.settlement.ledger import SUMS
from app.settlement.models import LedgerEntry, Settlement
from app.settlement.schemas.settlements import Grouping, LedgerEntryOut, SettledDayOut, TotalOut, Totals

_NAMED: dict[Grouping, Any] = {
    "pool": (LedgerEntry.pool_id, Pool),
    "owner": (LedgerEntry.owner_id, Owner),
    "der": (LedgerEntry.der_id, Der),
}
_DELIVERY_MONTH = func.date_trunc(literal_column("'month'"), LedgerEntry.day.cast(DateTime)).cast(Date)


@dataclass(frozen=True)
class Selection:
    """Whatever is None selects all. Both days are included."""

    pool_id: UUID | None = None
    owner_id: UUID | None = None
    der_id: UUID | None = None
    first_day: date | None = None
    last_day: date | None = None
    simulated: bool | None = None

    def conditions(self, caller: Caller) -> list[ColumnElement[bool]]:
        check_period(self.first_day, self.last_day)
        wanted = [
            (LedgerEntry.pool_id, self.pool_id),
            (LedgerEntry.owner_id, self.owner_id),
            (LedgerEntry.der_id, self.der_id),
            (LedgerEntry.owner_id, caller.owner_id),
        ]
        period = LedgerEntry.day.between(self.first_day or date.min, self.last_day or date.max)
        conditions = [period, *(column == value for column, value in wanted if value is not None)]
        if self.simulated is not None:
            of_kind = select(Settlement.id).filter_by(simulated=self.simulated).correlate(None)
            conditions.append(LedgerEntry.settlement_id.in_(of_kind))
        return conditions


def check_period(first_day: date | None, last_day: date | None) -> None:
    if first_day and last_day and first_day > last_day:
        raise Invalid("The period ends before it begins.", field="to")


def list_settled_days(
    session: Session, caller: Caller, selection: Selection, page: PageRequest
) -> Page[SettledDayOut]:
    """Each pool's days at their latest version, newest first."""
    keys = (LedgerEntry.day, LedgerEntry.pool_id)
    same_day = (Settlement.pool_id == LedgerEntry.pool_id, Settlement.day == LedgerEntry.day)
    version = select(func.max(Settlement.version)).where(*same_day).scalar_subquery()
    simulated = select(func.bool_and(Settlement.simulated)).where(*same_day).scalar_subquery()
    query = select(*keys, version, simulated, *SUMS).where(*selection.conditions(caller)).group_by(*keys)

    def present(day: date, pool_id: UUID, version: int, simulated: bool, *sums: int) -> SettledDayOut:
        return SettledDayOut(
            pool_id=pool_id, day=day, version=version, simulated=simulated, **Amounts(*sums).in_euros()
        )

    return paginate(session, query, keys, page, present, descending=True)


def sum_settlements(
    session: Session, caller: Caller, selection: Selection, group_by: Grouping, page: PageRequest
) -> Totals:
    """By delivery day, with every correction, whichever statement shows it."""
    conditions = selection.conditions(caller)
    if group_by in _NAMED:
        column, table = _NAMED[group_by]
        labelled = [total.label(name) for name, total in zip(Amounts._fields, SUMS, strict=True)]
        sums = select(column.label("id"), *labelled).where(*conditions).group_by(column).subquery()
        query, key = select(table.name, *sums.c).join(sums, sums.c.id == table.id), table.serial
    else:
        key = LedgerEntry.day if group_by == "day" else _DELIVERY_MONTH
        query = select(literal_column("NULL"), key, *SUMS).where(*conditions).group_by(key)

    def present(name: str | None, group: UUID | date, *sums: int) -> TotalOut:
        text = f"{group:%Y-%m}" if group_by == "month" else str(group)
        return TotalOut(key=text, name=name or text, **Amounts(*sums).in_euros())

    groups = paginate(session, query, [key], page, present)
    overall = Amounts(*(cents or 0 for cents in session.execute(select(*SUMS).where(*conditions)).one()))
    return Totals.model_validate({"items": groups.items, "next": groups.next, "total": overall.in_euros()})


def list_ledger(
    session: Session, caller: Caller, selection: Selection, page: PageRequest
) -> Page[LedgerEntryOut]:
    def present(entry: LedgerEntry, version: int, simulated: bool) -> LedgerEntryOut:
        return LedgerEntryOut(
            pool_id=entry.pool_id,
            owner_id=entry.owner_id,
            der_id=entry.der_id,
            day=entry.day,
            version=version,
            simulated=simulated,
            month=f"{entry.month:%Y-%m}",
            **Amounts(*(getattr(entry, name) for name in Amounts._fields)).in_euros(),
        )

    query = (
        select(LedgerEntry, Settlement.version, Settlement.simulated)
        .join(Settlement)
        .where(*selection.conditions(caller))
    )
    return paginate(session, query, [LedgerEntry.serial], page, present)
