"""The bids that a pool must deliver on a day, as far as the market has answered."""

from dataclasses import dataclass
from datetime import date, datetime
from uuid import UUID

from sqlalchemy.orm import Session

from app.bidding.days import find_day
from app.bidding.games import HourGame
from app.bidding.prices import day_prices
from app.bidding.runs import PlannedRun
from app.engine.choices import Side
from app.market.obligation import obligation, waiting_for
from app.platform.errors import NotFound, NotReady
from app.registry.access import Caller
from app.registry.models import Pool
from app.registry.pools import get_pool


@dataclass(frozen=True)
class OwedDay:
    """It holds every DER: filter it for an owner."""

    planned: PlannedRun
    games: list[list[HourGame]]  # for each hour
    prices_eur_per_mw: list[dict[str, float]]
    provisional: bool  # the auction is not over, so every bid that may still be taken counts

    def sold(self, hour: int, side: Side) -> list[HourGame]:
        self.planned.plan(hour)  # refuses an hour that the day has not
        return [game for game in self.games[hour] if game.side == side and game.game.sold]


def get_owed_day(session: Session, caller: Caller, pool_id: UUID, day: date, now: datetime) -> OwedDay:
    return owed_day(session, get_pool(session, caller, pool_id), day, now)


def owed_day(session: Session, pool: Pool, day: date, now: datetime) -> OwedDay:
    pool_day = find_day(session, pool.id, day)
    if pool_day is None:
        raise NotFound(f"{day} has not been bid.")
    waiting = pool_day.state != "settled" and bool(waiting_for(session, pool, pool_day, now))
    prices = day_prices(session, pool.id, day)
    try:
        if waiting:
            owed = obligation(session, pool, pool_day, [{} for _ in prices], awaiting_at=now)
        else:
            owed = obligation(session, pool, pool_day, prices)
    except NotReady:
        why = "has not been bid" if pool_day.state == "open" else f"was {pool_day.state}"
        raise NotFound(f"{day} {why}.") from None
    # A replay has no results to wait for: its prices say which steps and which parts of pairs were taken.
    market = owed.planned.pool.settings.market
    unpriced = (market.priced_by_cost or market.combination) and any(
        product not in known
        for games, known in zip(owed.games, prices, strict=True)
        for game in games
        for product in game.taken_products
    )
    return OwedDay(owed.planned, owed.games, prices, waiting or unpriced)
