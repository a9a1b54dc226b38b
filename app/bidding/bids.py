"""A day's bids, and what they are forecast to pay."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from uuid import UUID

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.bidding.games import HourGame, find_games, idle_game
from app.bidding.models import ForecastHour
from app.bidding.prices import day_prices
from app.bidding.runs import HourPlan, get_plan
from app.bidding.schemas import BidOut, ForecastPayoffsOut, PayoffOut, PriceBasis
from app.bidding.stored import NO_PLAYERS, outcome_from_json
from app.engine.choices import Side
from app.engine.hour import Dvpp, Outcome
from app.engine.money import hour_cents
from app.offers.clearing import games_of, taken_by_price
from app.platform.paging import Page
from app.platform.schemas import euros
from app.registry.access import Caller


@dataclass(frozen=True)
class Prospect:
    """The game that a side is set to play at the best prices known, and the price of each MW bid."""

    game: HourGame
    price_eur_per_mw: float | None
    basis: PriceBasis


def list_bids(session: Session, caller: Caller, pool_id: UUID, day: date, side: Side = "up") -> Page[BidOut]:
    caller.require_staff()
    plans = get_plan(session, caller, pool_id, day).hours
    games = [idle_game(plan, side) for plan in plans if any(offer.side == side for offer in plan.offers)]
    return Page(
        items=[
            present_bid(game, dvpp, number) for game in games for number, dvpp in enumerate(game.game.dvpps)
        ]
    )


def present_bid(game: HourGame, dvpp: Dvpp, number: int) -> BidOut:
    players = game.ders
    return BidOut(
        hour=game.plan.row.hour,
        start=game.plan.start,
        side=game.side,
        dvpp=number,
        members=[players[place].id for place in dvpp.members],
        member_names=[players[place].name for place in dvpp.members],
        bid_mw=dvpp.bid_mw,
        reliability=dvpp.reliability,
        quantities_mw=game.market.quantities_mw(dvpp.bid_mw),
    )


def prospect_of(plan: HourPlan, side: Side, clearing_eur_per_mw: Mapping[str, float]) -> Prospect:
    offer, whole = plan.offer(side), idle_game(plan, side)
    expected = {
        name: price for name, price in plan.row.expected_prices_eur_per_mw.items() if price is not None
    }
    prices = expected | dict(clearing_eur_per_mw)
    basis: PriceBasis = "clearing" if clearing_eur_per_mw.keys() >= set(offer.products) else "expected"
    by_auction = bool(offer.pairs) or plan.pool.settings.market.priced_by_cost
    if not (any if by_auction else all)(product in prices for product in offer.products):
        return Prospect(whole, None, "unknown")
    if not by_auction:
        return Prospect(whole, whole.market.price_eur_per_mw(prices), basis)
    for game in games_of(offer, taken_by_price(offer.bids, prices)):
        return Prospect(
            HourGame(plan, offer, game), whole.market.price_eur_per_mw(prices, game.accepted_share), basis
        )
    return Prospect(whole, 0.0, basis)


def list_forecast_payoffs(
    session: Session, caller: Caller, pool_id: UUID, day: date
) -> Page[ForecastPayoffsOut]:
    """The hours whose forecast games are computed. An owner gets its own DERs, and totals of those alone."""
    plans = get_plan(session, caller, pool_id, day).hours
    prospects = [
        [prospect_of(plan, offer.side, clearing) for offer in plan.offers]
        for plan, clearing in zip(plans, day_prices(session, pool_id, day), strict=True)
    ]
    games = [prospect.game for sides in prospects for prospect in sides]
    game_ids = find_games(session, games)
    stored = dict(
        session.execute(
            select(ForecastHour.id, ForecastHour.outcome).where(ForecastHour.id.in_(game_ids))
        ).all()
    )
    outcomes = {game: NO_PLAYERS for game in games if not game.game.players} | {
        game: outcome_from_json(stored[game_id])
        for game, game_id in zip(games, game_ids, strict=True)
        if game_id in stored
    }
    computed = (sides for sides in prospects if all(prospect.game in outcomes for prospect in sides))
    return Page(items=[_present_forecast(caller, sides, outcomes) for sides in computed])


def _present_forecast(
    caller: Caller, sides: list[Prospect], outcomes: Mapping[HourGame, Outcome]
) -> ForecastPayoffsOut:
    upward, plan = sides[0], sides[0].game.plan
    shown, count = plan.pool.visible_to(caller), len(plan.pool.ders)
    payoffs_mw, (paid, alone) = np.zeros(count), np.zeros((2, count), dtype=np.int64)
    for side in sides:
        outcome, players = outcomes[side.game], list(side.game.game.players)
        _, payoff_cents, standalone_cents = hour_cents(outcome, side.price_eur_per_mw or 0.0)
        payoffs_mw[players] += outcome.allocation.payoffs
        paid[players] += np.array(payoff_cents, dtype=np.int64)
        alone[players] += np.array(standalone_cents, dtype=np.int64)
    priced = any(side.price_eur_per_mw is not None for side in sides)
    return ForecastPayoffsOut(
        hour=plan.row.hour,
        start=plan.start,
        rule=outcomes[upward.game].allocation.rule,
        reason=outcomes[upward.game].allocation.reason,
        price_eur_per_mw=upward.price_eur_per_mw,
        price_basis=upward.basis,
        total_mw=float(payoffs_mw[list(shown)].sum()),
        total_eur=euros(int(paid[list(shown)].sum())) if priced else None,
        payoffs=[
            PayoffOut(
                der_id=der.id,
                name=der.name,
                payoff_eur=euros(paid[index]),
                standalone_eur=euros(alone[index]),
            )
            for index, der in shown.items()
            if priced
        ],
    )
