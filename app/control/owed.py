"""The bids that a pool must deliver on a day, as far as the market has answered."""

from dataclasses import dataclass
from datetime import date, datetime
from uuid import UUID

from sqlalchemy.orm import Session

from app.bidding.days import find_day
from app.bidding.prices import day_prices
from app.bidding.runs import PlannedRun, current_run, load_plan
from app.market.obligation import obligation, waiting_for
from app.platform.errors import NotFound, NotReady
from app.registry.access import Caller
from app.registry.pools import get_pool


@dataclass(frozen=True)
class OwedDay:
    planned: PlannedRun
    accepted_share: list[dict[str, float]]  # for each hour
    provisional: bool  # the market has yet to answer, so all that was bid counts


def owed_day(session: Session, caller: Caller, pool_id: UUID, day: date, now: datetime) -> OwedDay:
    """It holds every DER: filter it for an owner."""
    pool = get_pool(session, caller, pool_id)
    pool_day = find_day(session, pool.id, day)
    if pool_day is None:
        raise NotFound(f"{day} has not been bid.")
    run = current_run(session, pool_day)
    if run is not None and pool_day.state == "bid" and waiting_for(session, pool, pool_day, now):
        planned = load_plan(session, run)
        return OwedDay(planned, [dict.fromkeys(hour.market.mix, 1.0) for hour in planned.hours], True)
    try:
        taken = obligation(session, pool, pool_day, day_prices(session, pool.id, day))
    except NotReady:
        why = "has not been bid" if pool_day.state == "open" else f"was {pool_day.state}"
        raise NotFound(f"{day} {why}.") from None
    return OwedDay(load_plan(session, taken.run), taken.accepted_share, False)
