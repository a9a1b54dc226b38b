"""Solves an hour or a game that is given in its JSON form."""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from app.engine.allocation import allocate
from app.engine.choices import DEFAULT_TIME_CONSTANT_S, GameRule
from app.engine.errors import EngineError
from app.engine.fleet import Availability, Unit
from app.engine.hour import Hour
from app.engine.play import RecentlyPlayed
from app.engine.validation import check_hour
from app.offers.clearing import Game, games_of, taken_by_price, taken_in_merit_order
from app.offers.earnings import Earnings, earnings
from app.offers.offer import Offer
from app.offers.plan import plan_offers
from app.offers.sides import held_by, hour_of
from app.platform.cores import usable_cores
from app.solve.inputs import GameInput, HourInput
from app.solve.presenting import (
    by_name,
    present_delivery,
    present_dvpp,
    present_offer,
    present_outcome,
    present_rule,
    present_total,
    tidy,
)
from app.solve.results import SolvedGame, SolvedHour, SolvedSide

Result = TypeVar("Result")


def solve_hours(inputs: Sequence[HourInput], *, simulate: bool = False) -> list[SolvedHour]:
    """On all cores: the kernels release the GIL. Every hour is checked before any is played."""
    with ThreadPoolExecutor(usable_cores()) as threads:
        _numbered(_read_hour(given, simulate) for given in inputs)
        return _numbered(threads.map(lambda given: solve_hour(given, simulate=simulate), inputs))


def solve_hour(given: HourInput, *, simulate: bool = False) -> SolvedHour:
    hour, actual = _read_hour(given, simulate)
    play = RecentlyPlayed()
    offers = plan_offers(hour, given.market, [der.terms for der in given.ders], given.outlook, play)
    (up, earned), *others = [_solve_side(given, hour, offer, actual, play, simulate) for offer in offers]
    solved = SolvedHour(**dict(up))
    for down, more in others:
        solved.down, earned = down, earned + more
    if actual is not None and (up.offer or any(earned.holding_cost_cents)):
        solved.total = present_total(earned, [unit.name for unit in hour.units])
    return solved


def solve_game(given: GameInput, rule: GameRule | None = None) -> SolvedGame:
    """A rule that is given here replaces the game's own."""
    allocation = allocate([0.0, *given.values], rule or given.rule)
    return SolvedGame(
        **present_rule(allocation, given.players, given.values[-1], allocation.payoffs),
        payoffs=by_name(given.players, allocation.payoffs),
        shapley=by_name(given.players, allocation.shapley),
        min_excess=tidy([allocation.min_excess, *allocation.payoffs])[0],
    )


def _numbered(results: Iterable[Result]) -> list[Result]:
    """A refusal names its hour."""
    found: list[Result] = []
    try:
        for result in results:
            found.append(result)
    except EngineError as error:
        raise EngineError(f"hour {len(found) + 1}: {error}") from None
    return found


def _solve_side(
    given: HourInput,
    pool_hour: Hour,
    offer: Offer,
    actual: Availability | None,
    play: RecentlyPlayed,
    simulate: bool,
) -> tuple[SolvedSide, Earnings]:
    game, taken_mw = _clear(given, offer)
    played, share = play(hour_of(pool_hour, offer, game.players)), game.accepted_share
    hour, names = played.hour, [unit.name for unit in pool_hour.units]
    players = [unit.name for unit in hour.units]
    price = hour.market.price_eur_per_mw(given.prices_eur_per_mw, share)
    forecast_price = price
    if offer.steps and not given.clears_by_price:
        forecast_price = hour.market.price_eur_per_mw(given.prices_eur_per_mw)
    solved = SolvedSide(
        estimated=hour.estimated,
        mix=offer.mix,
        dvpps=[present_dvpp(hour, dvpp) for dvpp in game.dvpps],
        forecast=present_outcome(played.forecast(), players, names, forecast_price),
    )
    if given.clears_by_price or given.market.sell_down or players != names or not offer.steps:
        solved.offer, solved.players = present_offer(offer, taken_mw, names), players if game.sold else []
    if actual is None:
        return solved, Earnings.nothing(len(names))
    for der in (given.ders[player] for player in game.players):
        if game.sold and der.actual_mw is None:
            raise EngineError(f"{der.name!r} holds reserve at these prices, so it needs actual_mw.")
    held = held_by(offer, game.players, actual)
    evaluation = played.evaluate(held, share, game.dvpps)
    solved.realized = present_outcome(evaluation.realized, players, names, price)
    solved.dvpps = [present_delivery(hour, each, held, share, simulate) for each in evaluation.deliveries]
    return solved, earnings(offer, game, evaluation.realized, price, actual)


def _clear(given: HourInput, offer: Offer) -> tuple[Game, Sequence[float]]:
    """The side's game, and the MW taken of each bid. A share that is given replaces its product's price."""
    shares = {name: given.accepted_share.get(name, 1.0) for name in offer.products}
    if not given.clears_by_price:
        game = Game.of(offer, 0, shares) if offer.steps else Game.unsold(offer)
        return game, [bid.mw * shares[bid.product] for bid in offer.bids]
    taken_mw = taken_by_price(offer.bids, given.prices_eur_per_mw)
    if stated := given.accepted_share.keys() & shares.keys():
        totals_mw = dict.fromkeys(shares, 0.0)
        for bid, mw in zip(offer.bids, taken_mw, strict=True):
            totals_mw[bid.product] += bid.mw * shares[bid.product] if bid.product in stated else mw
        in_order_mw = zip(offer.bids, taken_in_merit_order(offer.bids, totals_mw), strict=True)
        results_mw = [mw if bid.product in stated else None for bid, mw in in_order_mw]
        taken_mw = taken_by_price(offer.bids, given.prices_eur_per_mw, results_mw)
    return next(iter(games_of(offer, taken_mw)), Game.unsold(offer)), taken_mw


def _read_hour(given: HourInput, simulate: bool) -> tuple[Hour, Availability | None]:
    ders, count = given.ders, given.scenario_count
    weights = given.probabilities or [1.0] * count
    hour = Hour(
        market=given.market.to_market(),
        units=tuple(
            Unit(
                der.name,
                der.time_constant_s or DEFAULT_TIME_CONSTANT_S[der.kind or "other"],
                der.firm_share,
                der.role,
            )
            for der in ders
        ),
        scenarios=Availability(
            np.array([der.scenarios_mw for der in ders]).T,
            np.array([der.scenarios_mwh or [der.energy_mwh or np.inf] * count for der in ders]).T,
        ),
        probabilities=np.array(weights) / math.fsum(weights),
        controller=given.controller,
        allocation_rule=given.allocation_rule,
        loss_sharing=given.loss_sharing,
        seed=given.seed,
        force_estimates=given.force_estimates,
    )
    check_hour(hour)
    if all(der.actual_mw is None for der in ders):
        if simulate:
            raise EngineError("A simulation runs at actual availability, so each DER needs actual_mw.")
        return hour, None
    energy_mwh = [der.energy_mwh or np.inf if der.actual_mwh is None else der.actual_mwh for der in ders]
    return hour, Availability(np.array([der.actual_mw or 0.0 for der in ders]), np.array(energy_mwh))
