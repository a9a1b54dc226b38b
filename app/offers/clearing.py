"""What the market took of an offer, and the games that follow from it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from app.engine.errors import EngineError
from app.engine.hour import Dvpp
from app.offers.offer import Bid, Offer


@dataclass(frozen=True)
class Game:
    """Who holds reserve on a side, and for what."""

    step: int  # the highest of which anything was taken
    players: tuple[int, ...]  # indexes into the pool's DERs, rising
    dvpps: tuple[Dvpp, ...]  # their members are places among the players, as the engine takes them
    accepted_share: dict[str, float]  # by product, of all that the step and the cheaper ones offered in it

    @classmethod
    def of(cls, offer: Offer, step: int, accepted_share: Mapping[str, float]) -> "Game":
        """The game of a whole step, whatever was taken."""
        members = offer.steps[step].members
        dvpps = tuple(dvpp.within(members) for dvpp in offer.steps[step].dvpps)
        return cls(step, members, dvpps, dict(accepted_share))

    @classmethod
    def unsold(cls, offer: Offer) -> "Game":
        """A game in which every value is 0, for a side that sold nothing and must still show a result."""
        nothing = dict.fromkeys(offer.products, 0.0)
        if offer.steps:
            return cls.of(offer, len(offer.steps) - 1, nothing)
        return cls(0, tuple(range(len(offer.positions))), (), nothing)

    @property
    def sold(self) -> bool:
        return bool(self.dvpps) and any(self.accepted_share.values())


def taken_by_price(
    bids: Sequence[Bid],
    clearing_eur_per_mw: Mapping[str, float],
    results_mw: Sequence[float | None] | None = None,
) -> tuple[float, ...]:
    """The MW of each bid without a market result: all, where the price is above 0 and at least its own.

    A product without a price takes nothing. Where `results_mw` knows a bid's result, that holds instead.
    """
    taken_mw: list[float] = []
    for bid, result_mw in zip(bids, results_mw or [None] * len(bids), strict=True):
        price = clearing_eur_per_mw.get(bid.product, 0.0)
        left_mw = bid.mw - taken_mw[-1] if bid.fallback else bid.mw
        by_price_mw = left_mw if price > 0 and price >= bid.price_eur_per_mw else 0.0
        taken_mw.append(by_price_mw if result_mw is None else min(result_mw, left_mw))
    return tuple(taken_mw)


def taken_in_merit_order(bids: Sequence[Bid], total_mw: Mapping[str, float]) -> tuple[float, ...]:
    """The MW of each bid where only each product's total is known.

    The cheapest go first, and those of one price share in proportion. What the bids cannot hold is shared by
    the dearest, so that no MW that was sold is left out.
    """
    taken_mw = [0.0] * len(bids)
    second_parts = {bid.product for bid in bids if bid.fallback}
    for product in sorted({bid.product for bid in bids}, key=second_parts.__contains__):
        places = sorted(
            (bid.price_eur_per_mw, place) for place, bid in enumerate(bids) if bid.product == product
        )
        levels = [[place for _, place in level] for _, level in groupby(places, key=lambda pair: pair[0])]
        left_mw = total_mw.get(product, 0.0)
        for level in levels:
            open_mw = [max(bids[at].mw - bids[at].fallback * taken_mw[at - 1], 0.0) for at in level]
            share = min(round(left_mw, 9) / round(sum(open_mw), 9), 1.0) if round(sum(open_mw), 9) else 0.0
            for place, mw in zip(level, open_mw, strict=True):
                taken_mw[place] = mw * share
            left_mw = max(round(left_mw - sum(open_mw) * share, 9), 0.0)
        for place in levels[-1]:
            taken_mw[place] += left_mw * bids[place].mw / sum(bids[at].mw for at in levels[-1])
    return tuple(taken_mw)


def games_of(offer: Offer, taken_mw: Sequence[float]) -> tuple[Game, ...]:
    """The games of a side, from the MW taken of each of its bids: none if nothing was, and as a rule one.

    Under `whole_bid` each DVPP has bids of its own. Where the market took them unequally, they owe different
    things at different prices, so those that were taken alike play among themselves.
    """
    if len(taken_mw) != len(offer.bids) or not all(mw >= 0 for mw in taken_mw):
        raise EngineError(f"Give the MW taken, 0 or more, of each of the offer's {len(offer.bids)} bids.")
    highest = max((bid.step for bid, mw in zip(offer.bids, taken_mw, strict=True) if mw > 0), default=None)
    if highest is None:
        return ()
    by_dvpp: dict[int | None, list[tuple[Bid, float]]] = defaultdict(list)
    for bid, mw in zip(offer.bids, taken_mw, strict=True):
        if bid.step <= highest:
            by_dvpp[bid.dvpp].append((bid, mw))
    alike: dict[tuple[float, ...], list[int | None]] = defaultdict(list)
    for dvpp, bids in by_dvpp.items():
        alike[tuple(round(share, 9) for share in _accepted_share(bids).values())].append(dvpp)
    games = []
    for shares, group in alike.items():
        accepted_share = _accepted_share([each for dvpp in group for each in by_dvpp[dvpp]])
        if len(alike) == 1:
            games.append(Game.of(offer, highest, accepted_share))
        elif any(shares):
            dvpps = [dvpp for place, dvpp in enumerate(offer.steps[highest].dvpps) if place in group]
            players = tuple(sorted(member for dvpp in dvpps for member in dvpp.members))
            games.append(
                Game(highest, players, tuple(dvpp.within(players) for dvpp in dvpps), accepted_share)
            )
    return tuple(games)


def _accepted_share(taken: Sequence[tuple[Bid, float]]) -> dict[str, float]:
    return {
        product: sum(mw for bid, mw in taken if bid.product == product)
        / sum(bid.mw for bid, _ in taken if bid.product == product)
        for product in dict.fromkeys(bid.product for bid, _ in taken)
    }
