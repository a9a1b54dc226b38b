"""Plans an hour: the mix, who serves which side, and each side's steps."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.engine.arrays import Bools
from app.engine.capability import TOLERANCE_MW
from app.engine.hour import Dvpp, Hour
from app.engine.play import PlayedHour, choose_mix
from app.engine.prices import prices_for_mix_choice
from app.engine.settings import MarketSettings
from app.engine.validation import check_hour
from app.offers.clearing import taken_by_price
from app.offers.offer import Bid, Offer, Position, Step
from app.offers.pricing import Pricing
from app.offers.seating import TIE_EUR, Candidates, seat
from app.offers.steps import price_steps
from app.offers.terms import Outlook, Terms

Play = Callable[[Hour], PlayedHour]


def plan_offers(
    hour: Hour, settings: MarketSettings, terms: Sequence[Terms], outlook: Outlook, play: Play = PlayedHour
) -> tuple[Offer, ...]:
    """An offer for each side that the pool sells, the upward one first. The hour's own mix is not used.

    To play the games next without finding the coalitions' bids twice, pass a `RecentlyPlayed` and keep it.
    """
    check_hour(hour)
    pricings = {
        side: [Pricing(market, settings.offer_price_eur_per_mw, outlook) for market in markets]
        for side, markets in settings.markets.items()
    }
    sides = {
        side: Candidates.of(hour, side, options, terms, outlook, priced=settings.priced_by_cost)
        for side, options in pricings.items()
    }
    up, down = sides["up"], sides.get("down")
    if down is not None:
        stored_mwh = hour.scenarios.energy_mwh  # a first guess, which spares `seat` some work
        partly_full = (stored_mwh > 0).any(axis=0) & (stored_mwh < up.capacity_mwh).any(axis=0)
        on_both_sides = up.allowed & down.allowed & partly_full
        up, down = up.sharing_power(on_both_sides), down.sharing_power(on_both_sides)
    options = sorted(pricings["up"], key=lambda pricing: -pricing.paired_weight)
    if not (settings.priced_by_cost or settings.combination or settings.sell_down):
        options = [_of_highest_revenue(up, options, outlook)]
    drafts: dict[tuple[Candidates, bytes], _Draft] = {}  # most upward mixes leave the downward side as it is

    def draft(candidates: Candidates, serving: Bools) -> _Draft:
        if (key := (candidates, serving.tobytes())) not in drafts:
            drafts[key] = _Draft.of(candidates, serving, play)
        return drafts[key]

    plans = [[draft(*side) for side in seat(replace(up, pricing=each), down)] for each in options]
    for plan in plans if down is not None else ():
        for origin, other in ((1, 0), (0, 1)):  # those that cannot reach the minimum try the other side
            left, right = plan[origin], plan[other]
            if (moving := left.stranded & right.could_take).any():
                plan[origin] = draft(left.candidates, left.serving & ~moving)
                plan[other] = draft(right.candidates, right.serving | moving)
    return tuple(each.offer() for each in _of_highest_surplus(plans))


def plain_offer(settings: MarketSettings, mix: Mapping[str, int], dvpps: Sequence[Dvpp], ders: int) -> Offer:
    """The offer of an hour that was planned without sides or costs: all DERs upward, in one step."""
    pricing = Pricing(settings.to_market(mix), settings.offer_price_eur_per_mw, Outlook())
    steps = (Step(pricing.lowest_eur_per_mw, tuple(range(ders)), tuple(dvpps)),)
    market, bids = pricing.market, tuple(pricing.bids(steps))
    return Offer("up", dict(market.mix), (Position(),) * ders, steps, bids, market.pairs)


@dataclass(frozen=True)
class _Draft:
    candidates: Candidates
    serving: Bools
    steps: tuple[Step, ...]
    bids: tuple[Bid, ...]

    @classmethod
    def of(cls, candidates: Candidates, serving: Bools, play: Play) -> "_Draft":
        ders, pricing, hour = np.flatnonzero(serving), candidates.pricing, candidates.hour
        steps: tuple[Step, ...] = ()
        if len(ders) and candidates.priced_by_cost:
            steps = price_steps(pricing, candidates.asks, ders, hour.probabilities)
        elif members := tuple(ders.tolist()):
            dvpps = tuple(dvpp.among(members) for dvpp in play(hour.of(members)).dvpps)
            steps = (Step(pricing.lowest_eur_per_mw, members, dvpps),)
        return cls(candidates, serving, steps, tuple(pricing.bids(steps)))

    @property
    def stranded(self) -> Bools:
        """The DERs that serve this side, and add too little to it to be offered."""
        stranded = self.serving.copy()
        stranded[list(self.steps[-1].members) if self.bids else []] = False
        return stranded

    @property
    def could_take(self) -> Bools:
        return self.candidates.able & ~self.serving & (self.candidates.asks.alone_mw > TOLERANCE_MW)

    @cached_property
    def expected_surplus_eur(self) -> float:
        """The mean over the days. Where no price is known, that of 1 €/MW: the more MW, the better."""
        days = self.candidates.days
        if not any(price for day in days for price in day.values()):
            days = [dict.fromkeys(days[0], 1.0)]
        costs_eur = [self.candidates.asks.cost_eur[list(step.members)].sum() for step in self.steps]
        surplus_eur = 0.0
        for prices in days:
            taken = [
                (bid, mw) for bid, mw in zip(self.bids, taken_by_price(self.bids, prices), strict=True) if mw
            ]
            if taken:
                highest = taken[-1][0].step
                step = self.steps[highest]
                earned_share = math.fsum(dvpp.expected_mw for dvpp in step.dvpps) / step.bid_mw
                surplus_eur += earned_share * sum(mw * prices[bid.product] for bid, mw in taken)
                surplus_eur -= costs_eur[highest]
        return surplus_eur / len(days)

    def offer(self) -> Offer:
        candidates, offered = self.candidates, set(self.steps[-1].members if self.steps else ())
        positions = tuple(
            candidates.position(der, serving=serving, in_a_step=der in offered)
            for der, serving in enumerate(self.serving.tolist())
        )
        market = candidates.pricing.market
        return Offer(candidates.side, dict(market.mix), positions, self.steps, self.bids, market.pairs)


def _of_highest_surplus(plans: Sequence[Sequence[_Draft]]) -> Sequence[_Draft]:
    """Ties go to the earlier."""
    if len(plans) == 1:
        return plans[0]
    surpluses_eur = [sum(draft.expected_surplus_eur for draft in drafts) for drafts in plans]
    return next(
        plan for plan, eur in zip(plans, surpluses_eur, strict=True) if eur >= max(surpluses_eur) - TIE_EUR
    )


def _of_highest_revenue(up: Candidates, options: Sequence[Pricing], outlook: Outlook) -> Pricing:
    """The paper's choice: at the expected prices, and whatever it costs."""
    if len(options) == 1 or not up.allowed.any():
        return options[0]
    expected = {name: outlook.expected_eur_per_mw(name) for name in up.days[0]}
    prices = prices_for_mix_choice(expected, up.pricing.offer_eur_per_mw)
    mixes = [option.market.mix for option in options]
    chosen = choose_mix(up.hour.of(np.flatnonzero(up.allowed).tolist()), mixes, prices)
    return options[mixes.index(chosen.market.mix)]
