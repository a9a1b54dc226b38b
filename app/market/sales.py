"""From the MW that were sold in an hour to its games, so that none of them is left out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from uuid import UUID

from app.bidding.games import HourGame, idle_game
from app.bidding.runs import HourPlan
from app.engine.choices import SIDES, Side
from app.engine.hour import Dvpp
from app.engine.products import PRODUCTS
from app.market.wanted_bids import group_of
from app.offers.clearing import Game, games_of
from app.offers.offer import Bid, Offer


@dataclass(frozen=True)
class Sale:
    """What was taken of one bid."""

    plan: HourPlan  # of the run that made the bid
    group: int | None  # None for a bid of the whole offer
    product: str
    fallback: bool
    taken_mw: float

    @property
    def side(self) -> Side:
        return PRODUCTS[self.product].side

    @property
    def offer(self) -> Offer:
        return self.plan.offer(self.side)

    @property
    def bids(self) -> list[Bid]:
        """The offer's that it stands for."""
        kind = [
            bid for bid in self.offer.bids if (bid.product, bid.fallback) == (self.product, self.fallback)
        ]
        return [bid for bid in kind if self.group in (None, group_of(bid))]

    @property
    def dvpps(self) -> Sequence[Dvpp]:
        """Those that must deliver it."""
        bid = self.bids[0]
        dvpps = self.offer.steps[bid.step].dvpps
        return dvpps if self.group is None or bid.dvpp is None else dvpps[bid.dvpp : bid.dvpp + 1]

    @property
    def der_ids(self) -> set[UUID]:
        return {self.plan.pool.ders[member].id for dvpp in self.dvpps for member in dvpp.members}


def games_for(newest: HourPlan, sales: Sequence[Sale]) -> list[HourGame]:
    """The upward games first. There is always one, if only to say that nothing was sold."""
    games: list[HourGame] = []
    for side in SIDES:
        sold = [sale for sale in sales if sale.taken_mw > 0 and sale.side == side]
        as_planned: dict[UUID, list[Sale]] = {}
        for together in _judged_together(sold):
            if len({sale.plan.row.id for sale in together}) == 1:
                as_planned.setdefault(together[0].plan.row.id, []).extend(together)
            else:
                games.append(_game_of_several_runs(together))
        for of_run in as_planned.values():
            games += _games_of_one_run(of_run, alone=len(of_run) == len(sold))
        games = games or [idle_game(newest)]
    return games


def _judged_together(sales: list[Sale]) -> list[list[Sale]]:
    """Under `shortfall` all of them. Under `whole_bid`, those that rest on any of the same DERs."""
    one_run = len({sale.plan.row.id for sale in sales}) == 1
    if one_run or any(sale.plan.pool.settings.market.penalty_basis == "shortfall" for sale in sales):
        return [sales]
    groups: list[tuple[set[UUID], list[Sale]]] = []
    for sale in sales:
        ders = sale.der_ids
        joined = [group for group in groups if not ders.isdisjoint(group[0])]
        groups = [group for group in groups if ders.isdisjoint(group[0])]
        together = [earlier for _, of_group in joined for earlier in of_group]
        groups.append((ders.union(*(own for own, _ in joined)), [*together, sale]))
    return [together for _, together in groups]


def _games_of_one_run(sales: Sequence[Sale], *, alone: bool) -> list[HourGame]:
    plan, offer = sales[0].plan, sales[0].offer
    parts_mw: dict[Bid, list[float]] = {bid: [] for bid in offer.bids}
    for sale in sales:
        bids = sale.bids
        for bid in bids:
            parts_mw[bid].append(sale.taken_mw * (bid.mw / sum(one.mw for one in bids)))
    games = games_of(offer, [_sum_mw(parts_mw[bid], bid.mw) for bid in offer.bids])
    return [HourGame(plan, offer, game if alone else _of_members_only(game)) for game in games]


def _sum_mw(parts_mw: Sequence[float], offered_mw: float) -> float:
    """Without float noise, so that a bid that was taken whole has a share of exactly 1."""
    total_mw = math.fsum(parts_mw)
    return offered_mw if math.isclose(total_mw, offered_mw, abs_tol=1e-9) else round(total_mw, 9)


def _of_members_only(game: Game) -> Game:
    """Without the DERs that are in none of its DVPPs, since they may play for another run."""
    dvpps = [dvpp.among(game.players) for dvpp in game.dvpps]
    players = tuple(sorted(member for dvpp in dvpps for member in dvpp.members))
    return replace(game, players=players, dvpps=tuple(dvpp.within(players) for dvpp in dvpps))


def _game_of_several_runs(sales: Sequence[Sale]) -> HourGame:
    """One DVPP owes it all. It plays on the scenarios of the run that counted on the most."""

    def bid_mw(sale: Sale) -> float:
        return round(sum(dvpp.bid_mw for dvpp in sale.dvpps), 9)

    base = max(sales, key=lambda sale: (bid_mw(sale), sale.plan.run.number))
    plan, offer, owed_mw = base.plan, base.offer, bid_mw(base)
    taken_mw = {
        product: round(math.fsum(sale.taken_mw for sale in sales if sale.product == product), 9)
        for product in dict.fromkeys(sale.product for sale in sales)
    }
    if not taken_mw.keys() <= plan.market(offer).offered_weights.keys():
        mix = {name: 1 for name in PRODUCTS if name in taken_mw or name in offer.mix}
        offer, owed_mw = replace(offer, mix=mix), math.fsum(taken_mw.values())
    shares = {
        name: taken_mw.get(name, 0.0) / round(weight * owed_mw, 9)
        for name, weight in plan.market(offer).offered_weights.items()
    }
    der_ids = set().union(*(sale.der_ids for sale in sales))
    players = tuple(index for index in offer.steps[-1].members if plan.pool.ders[index].id in der_ids)
    reliability, expected_mw = base.dvpps[0].reliability, sum(dvpp.expected_mw for dvpp in base.dvpps)
    dvpp = Dvpp(tuple(range(len(players))), owed_mw, reliability, expected_mw)
    return HourGame(plan, offer, Game(base.bids[0].step, players, (dvpp,), shares))
