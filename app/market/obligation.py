"""What the market took of a day's bids."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy.orm import Session

from app.bidding.models import BidRun
from app.bidding.runs import HourPlan, current_run, load_plan
from app.engine.prices import default_accepted_share
from app.fingrid import calendar
from app.market.books import Book, load_books
from app.market.standing import awaits_answer, standing_plan
from app.platform.errors import NotReady
from app.registry.day_models import PoolDay
from app.registry.models import Pool
from app.registry.schemas.pools import PoolSettings


@dataclass(frozen=True)
class Obligation:
    run: BidRun
    accepted_share: list[dict[str, float]]  # α for each hour, by product of its mix
    simulated: bool  # nothing went to the real market


def obligation(
    session: Session, pool: Pool, pool_day: PoolDay, clearing_prices: Sequence[Mapping[str, float]]
) -> Obligation:
    """The run that stands, and α for each of its hours. Where α is above 0, the caller needs the price."""
    books = load_books(session, pool.id, pool_day.day)
    plan = standing_plan(session, books.values()) if pool.mode == "live" else None
    if plan is None:
        run = current_run(session, pool_day)
        if run is None:
            why = "has not been bid" if pool_day.state == "open" else f"was {pool_day.state}"
            raise NotReady(f"{pool_day.day} {why}, so there is nothing to evaluate.")
        plan = load_plan(session, run)
    share_of = _live_share if pool.mode == "live" else _replay_share
    shares = [
        {
            product: share_of(books.get(product), plan.pool.settings, hour, product, prices)
            for product in hour.market.mix
        }
        for hour, prices in zip(plan.hours, clearing_prices, strict=True)
    ]
    gateways = {book.latest.gateway for book in books.values()} or {plan.pool.settings.gateway}
    return Obligation(plan.run, shares, simulated=gateways == {"simulated"})


def waiting_for(session: Session, pool: Pool, pool_day: PoolDay, now: datetime) -> list[str]:
    """What is awaited from the market. Empty once the day has ended: then prices stand in for a result."""
    if pool.mode == "replay" or now >= calendar.day_end(pool_day.day):
        return []
    waits = []
    for book in load_books(session, pool.id, pool_day.day).values():
        if awaits_answer(book.latest, now):
            carry = ", which must be downloaded and sent" if book.latest.status == "for_download" else ""
            waits.append(f"the acknowledgement of the {book.label} bid document{carry}")
        elif book.latest.status == "rejected" and now < (book.latest.outbox.deadline or now):
            waits.append(f"a new {book.label} bid, since the last was rejected")
        elif book.lacks_results:
            due = calendar.results_due(pool_day.day, book.product)
            waits.append(f"the {book.label} result, due at about {due:%Y-%m-%d %H:%M} UTC")
    return waits


def _live_share(
    book: Book | None, settings: PoolSettings, hour: HourPlan, product: str, prices: Mapping[str, float]
) -> float:
    """Accepted over planned, so that the money is exactly what the market took."""
    planned_mw = hour.quantities_mw[product]
    if book is None or not planned_mw or hour.start not in book.offered_mw:
        return 0.0
    if hour.start in book.accepted_mw:
        return float(book.accepted_mw[hour.start]) / planned_mw
    offer_price = float(book.standing_bids[0].price_eur_per_mw)
    return float(book.offered_mw[hour.start]) / planned_mw * _by_price(product, prices, offer_price)


def _replay_share(
    book: Book | None, settings: PoolSettings, hour: HourPlan, product: str, prices: Mapping[str, float]
) -> float:
    """As `dvpp solve` plays the hour: the document's rounding and Fingrid's minimum take nothing away."""
    planned_mw = hour.quantities_mw[product]
    if (book and book.latest.status != "accepted") or not (planned_mw or product in prices):
        return 0.0
    limit_mw = settings.portfolio_limit_mw.get(product, planned_mw)
    within_limit = limit_mw / planned_mw if limit_mw < planned_mw else 1.0
    if book and hour.start in book.accepted_mw:
        return within_limit * float(book.accepted_mw[hour.start] / book.offered_mw[hour.start])
    return within_limit * _by_price(product, prices, settings.market.offer_price_eur_per_mw[product])


def _by_price(product: str, prices: Mapping[str, float], offer_price: float) -> float:
    """Acceptance without a result. Without a price either, the bid may have been taken."""
    return default_accepted_share(prices, {product: offer_price}).get(product, 1.0)
