"""The prices that a step's bids ask."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.engine.arrays import Floats
from app.engine.market import Market
from app.offers.offer import Bid, Step
from app.offers.terms import Outlook


def up_to_a_cent(amounts_eur: Floats) -> Floats:
    """Float noise rounds nothing up."""
    return np.asarray(np.ceil((100 * amounts_eur).round(6)) / 100)


@dataclass(frozen=True)
class Pricing:
    """A side's market with one mix, and the least that its bids ask whatever their step."""

    market: Market
    offer_eur_per_mw: Mapping[str, float]  # by product
    outlook: Outlook

    @cached_property
    def floors_eur_per_mw(self) -> dict[str, float]:
        """By product. A pair's first part is not sold for less than its second is expected to earn."""
        floors = {name: self.offer_eur_per_mw.get(name, 0.0) for name in self.market.offered_weights}
        for name, heir in self.market.pairs.items():
            expected = np.array(self.outlook.expected_eur_per_mw(heir) or 0.0)
            floors[name] = max(floors[name], float(up_to_a_cent(expected)))
        return floors

    @property
    def paired_weight(self) -> float:
        return sum(self.market.weights()[name] for name in self.market.pairs)

    @property
    def lowest_eur_per_mw(self) -> float:
        """Asks up to this make the same bids."""
        return min(self.floors_eur_per_mw.values())

    def bids(self, steps: Sequence[Step]) -> Iterator[Bid]:
        pairs, cheaper_mw = self.market.pairs, 0.0
        for number, step in enumerate(steps):
            added_mw: dict[int | None, float] = {None: step.bid_mw - cheaper_mw} if step.dvpps else {}
            if self.market.penalty_basis == "whole_bid":
                added_mw = {place: dvpp.bid_mw for place, dvpp in enumerate(step.dvpps)}
            cheaper_mw = step.bid_mw
            for dvpp, bid_mw in added_mw.items():
                for name, mw in self.market.quantities_mw(bid_mw).items():
                    heir = pairs.get(name)
                    if mw > 0:
                        yield Bid(number, dvpp, name, mw, self._price(step, name), heir)
                    if mw > 0 and heir:
                        yield Bid(number, dvpp, heir, mw, self._price(step, heir), name, fallback=True)

    def earned_eur_per_mw(self, asks_eur_per_mw: Floats, days: Sequence[Mapping[str, float]]) -> Floats:
        """What 1 MW bid at each of the asks would earn at each day's prices: (days, asks)."""

        def paid(product: str) -> Floats:
            prices = np.array([[day[product]] for day in days])
            return np.where(
                prices >= np.maximum(asks_eur_per_mw, self.floors_eur_per_mw[product]), prices, 0.0
            )

        pairs, earned = self.market.pairs, np.zeros((len(days), len(asks_eur_per_mw)))
        for name, weight in self.market.weights().items():
            first = paid(name)
            earned += weight * (np.where(first > 0, first, paid(pairs[name])) if name in pairs else first)
        return earned

    def _price(self, step: Step, product: str) -> float:
        return max(step.price_eur_per_mw, self.floors_eur_per_mw[product])
