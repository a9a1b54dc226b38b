"""What the market took of a day's bids, as the games that the pool must play for it."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from uuid import UUID

from sqlalchemy.orm import Session

from app.bidding.games import HourGame
from app.bidding.models import BidRun
from app.bidding.runs import HourPlan, PlannedRun, current_run, load_plan
from app.engine.products import PRODUCTS
from app.fingrid import calendar
from app.market.books import Books, SentBid, load_books
from app.market.sales import Sale, games_for
from app.market.standing import awaits_answer, standing_run
from app.market.wanted_bids import group_of, within_portfolio
from app.offers.offer import Bid
from app.platform.errors import NotReady
from app.registry.day_models import PoolDay
from app.registry.models import Pool

Prices = Mapping[str, float]


@dataclass(frozen=True)
class Obligation:
    planned: PlannedRun  # the newest run of which anything stands
    games: list[list[HourGame]]  # for each hour; the first is an upward one, even if nothing was sold
    simulated: bool  # nothing went to the real market


def obligation(
    session: Session,
    pool: Pool,
    pool_day: PoolDay,
    clearing_prices: Sequence[Prices],
    awaiting_at: datetime | None = None,
) -> Obligation:
    """Without a result, a bid is taken by its price. Without a price either, it may have been, and counts.

    With `awaiting_at`, so do the bids whose acknowledgement may still come then.
    """
    books = load_books(session, pool.id, pool_day.day)
    run = (standing_run(session, books) if pool.mode == "live" else None) or current_run(session, pool_day)
    if run is None:
        why = "has not been bid" if pool_day.state == "open" else f"was {pool_day.state}"
        raise NotReady(f"{pool_day.day} {why}, so there is nothing to evaluate.")
    planned = load_plan(session, run)
    if pool.mode == "live":
        sales = _live_sales(session, books, planned, clearing_prices, awaiting_at)
    else:
        standing = _by_hour(books.standing)
        sales = [
            _replay_sales(books, standing[plan.start], plan, prices)
            for plan, prices in zip(planned.hours, clearing_prices, strict=True)
        ]
    games = [games_for(plan, sold) for plan, sold in zip(planned.hours, sales, strict=True)]
    simulated = planned.pool.settings.gateway == "simulated" if books.simulated is None else books.simulated
    return Obligation(planned, games, simulated)


def waiting_for(session: Session, pool: Pool, pool_day: PoolDay, now: datetime) -> list[str]:
    """What is awaited from the market. Empty once the day has ended: then prices stand in for a result."""
    if pool.mode == "replay" or now >= calendar.day_end(pool_day.day):
        return []
    books, waits = load_books(session, pool.id, pool_day.day), {}
    for product, channel in books.channels.items():
        if awaits_answer(channel.latest, now):
            carry = ", which must be downloaded and sent" if channel.latest.status == "for_download" else ""
            waits[product] = f"the acknowledgement of the {channel.label} bid document{carry}"
        elif channel.latest.status == "rejected" and now < (channel.latest.outbox.deadline or now):
            waits[product] = f"a new {channel.label} bid, since the last was rejected"
    for product, auction in books.auctions.items():
        if product not in waits and (hours := auction.unanswered_hours):
            due = calendar.results_due(pool_day.day, product)
            which = f" for {calendar.describe_spans(hours)}" if auction.results else ""
            waits[product] = f"the {auction.label} result{which}, due at about {due:%Y-%m-%d %H:%M} UTC"
    return list(waits.values())


def _live_sales(
    session: Session,
    books: Books,
    planned: PlannedRun,
    clearing_prices: Sequence[Prices],
    awaiting_at: datetime | None,
) -> list[list[Sale]]:
    """Exactly what the market took, of whichever run's bids."""
    held = [sent for channel in books.channels.values() for sent in channel.binding(awaiting_at)]
    runs: dict[UUID | None, PlannedRun] = {planned.run.id: planned}
    for run_id in {sent.run_id for sent in held} - runs.keys():
        runs[run_id] = load_plan(session, session.get_one(BidRun, run_id))
    by_hour, sales = _by_hour(held), []
    for hour, (plan, prices) in enumerate(zip(planned.hours, clearing_prices, strict=True)):
        sent_bids = by_hour[plan.start]
        lines = [
            _Line(
                sent.product,
                float(sent.bid.quantity_mw),
                float(sent.bid.price_eur_per_mw),
                sent.bid.pair_id,
                books.auctions[sent.product].taken_mw.get(sent.bid.mrid),
            )
            for sent in sent_bids
        ]
        sales.append(
            [
                Sale(runs[sent.run_id].hours[hour], sent.bid.group, sent.product, sent.bid.fallback, taken_mw)
                for sent, taken_mw in zip(sent_bids, _taken_mw(lines, prices), strict=True)
            ]
        )
    return sales


def _replay_sales(books: Books, standing: Sequence[SentBid], plan: HourPlan, prices: Prices) -> list[Sale]:
    """As `dvpp solve` plays the hour: the document's rounding and Fingrid's minimum take nothing away."""
    bids = [
        bid for offer in plan.offers for bid in within_portfolio(offer, plan.pool.settings.portfolio_limit_mw)
    ]
    lines = []
    for place, bid in enumerate(bids):
        share = _share_by_result(books, standing, bid)
        pair = str(place - bid.fallback) if bid.paired_with else None
        lines.append(
            _Line(bid.product, bid.mw, bid.price_eur_per_mw, pair, None if share is None else share * bid.mw)
        )
    return [
        Sale(plan, group_of(bid), bid.product, bid.fallback, taken_mw)
        for bid, taken_mw in zip(bids, _taken_mw(lines, prices), strict=True)
    ]


def _share_by_result(books: Books, standing: Sequence[SentBid], bid: Bid) -> float | None:
    """The share taken of the bids that stand for it, or else of the hour's. None without an answer."""
    channel = books.channels.get((bid.paired_with if bid.fallback else None) or bid.product)
    if channel and channel.latest.status != "accepted":
        return 0.0
    of_product = [sent.bid for sent in standing if sent.product == bid.product]
    own = [one for one in of_product if one.group in (None, group_of(bid)) and one.fallback == bid.fallback]
    if not of_product or of_product[0].mrid not in (taken_mw := books.auctions[bid.product].taken_mw):
        return None
    sent = own or of_product
    return round(math.fsum(taken_mw[one.mrid] for one in sent), 9) / float(
        sum(one.quantity_mw for one in sent)
    )


@dataclass(frozen=True)
class _Line:
    product: str
    offered_mw: float
    price_eur_per_mw: float
    pair: str | None
    taken_mw: float | None  # None where no result tells


def _taken_mw(lines: Sequence[_Line], prices: Prices) -> list[float]:
    """Fills in by price what no result tells. The auctions clear in turn, and a pair is sold once."""
    sold_mw = {line.pair: line.taken_mw for line in lines if line.pair and line.taken_mw}
    filled, order = list(lines), list(PRODUCTS)
    for place, line in sorted(enumerate(lines), key=lambda each: order.index(each[1].product)):
        if line.taken_mw is None:
            price = prices.get(line.product, math.inf)
            left_mw = max(line.offered_mw - sold_mw.get(line.pair or "", 0.0), 0.0)
            taken_mw = left_mw if price > 0 and price >= line.price_eur_per_mw else 0.0
            filled[place] = replace(line, taken_mw=taken_mw)
            if line.pair and taken_mw:
                sold_mw[line.pair] = taken_mw
    return [line.taken_mw or 0.0 for line in filled]


def _by_hour(bids: Sequence[SentBid]) -> defaultdict[datetime, list[SentBid]]:
    grouped = defaultdict(list)
    for sent in bids:
        grouped[sent.bid.start].append(sent)
    return grouped
