"""Closing a month, which freezes its statements."""

from datetime import date, datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.fingrid.calendar import DAY, day_start
from app.platform.errors import Conflict
from app.registry import audit
from app.registry.access import Caller
from app.registry.day_models import PoolDay
from app.registry.models import Der, Membership, Owner, Pool
from app.registry.pools import get_pool
from app.settlement.disputes import open_disputes_between
from app.settlement.ledger import lock_books, next_month
from app.settlement.models import ClosedMonth
from app.settlement.payable import has_real_day
from app.settlement.schemas.statements import MonthOut, OpenItems
from app.settlement.statements import business_id_key, get_month

CLOSING = "month.close"


def list_open_items(session: Session, caller: Caller, pool_id: UUID, month: date) -> OpenItems:
    """Also those of the closed months just before, since their corrections are booked in this one."""
    caller.require_staff()
    pool = get_pool(session, caller, pool_id)
    closed = set(session.scalars(select(ClosedMonth.month).filter_by(pool_id=pool.id)))
    first, last = month, next_month(month) - DAY
    while (before := (first - DAY).replace(day=1)) in closed:
        first = before
    bid = select(PoolDay.day).filter_by(pool_id=pool.id, state="bid").order_by(PoolDay.day)
    return OpenItems(
        unsettled_days=list(session.scalars(bid.where(PoolDay.day.between(first, last)))),
        open_disputes=open_disputes_between(session, caller, pool.id, first, last),
    )


def close_month(
    session: Session,
    caller: Caller,
    pool_id: UUID,
    month: date,
    now: datetime,
    only_if_complete: bool = False,
) -> MonthOut:
    """For good. Whatever is settled or corrected afterwards goes into the next open month."""
    caller.require("aggregator")
    pool = get_pool(session, caller, pool_id)
    if now < day_start(next_month(month)):
        raise Conflict(f"{month:%Y-%m} has not ended yet.")
    lock_books(session, pool.id)
    if session.get(ClosedMonth, (pool.id, month)) is None:
        items = list_open_items(session, caller, pool.id, month)
        left_open = {
            "unsettled_days": items.unsettled_days,
            "disputed_days": sorted({dispute.day for dispute in items.open_disputes}),
        }
        if only_if_complete and any(left_open.values()):
            lists = (
                f"{name.replace('_', ' ')}: {', '.join(map(str, days))}"
                for name, days in left_open.items()
                if days
            )
            raise Conflict(f"{month:%Y-%m} has {'; and '.join(lists)}.")
        session.add(
            ClosedMonth(
                pool_id=pool.id,
                month=month,
                names=_names(session, pool),
                simulated_apart=has_real_day(session, pool.id),
                closed_by=caller.name,
                closed_at=now,
            )
        )
        audit.record(session, caller, CLOSING, pool.id, now, month=f"{month:%Y-%m}", **left_open)
    return get_month(session, caller, pool.id, month)


def _names(session: Session, pool: Pool) -> dict[str, str | None]:
    ders = session.execute(select(Der.id, Der.name).where(Der.pool_id == pool.id))
    names: dict[str, str | None] = {str(id_): name for id_, name in [(pool.id, pool.name), *ders]}
    for owner in session.scalars(select(Owner).join(Membership).where(Membership.pool_id == pool.id)):
        names |= {str(owner.id): owner.name, business_id_key(owner.id): owner.business_id}
    return names
