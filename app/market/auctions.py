"""One product's auction for a day: the bids that stand in it, and what its results took of each."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property

from app.engine.products import PRODUCTS
from app.fingrid import results
from app.fingrid.bid_document import Bid
from app.fingrid.offers import by_start, hourly_mw
from app.fingrid.results import Result
from app.offers import offer
from app.offers.clearing import taken_in_merit_order

_NOISE_MW = 1e-6


@dataclass(frozen=True)
class Auction:
    product: str
    bids: list[Bid]
    results: list[Result]  # in the order in which the market made them
    sold_earlier_mw: Mapping[str, float]  # by pair: what FFR has taken, which does not pass on

    @property
    def label(self) -> str:
        return PRODUCTS[self.product].label

    @cached_property
    def offered_mw(self) -> dict[datetime, Decimal]:
        return hourly_mw(self.bids)

    @cached_property
    def accepted_mw(self) -> dict[datetime, Decimal]:
        """For each hour with bids whose outcome is known."""
        return results.accepted_mw(self.results, self.bids, self._withheld)

    @cached_property
    def taken_mw(self) -> dict[str, float]:
        """By mRID, in those hours. Where only an hour's sum is known, the cheapest bids were taken first."""
        named = results.accepted_by_bid_mw(self.results, self.bids, self._withheld)
        taken = {mrid: float(power_mw) for mrid, power_mw in named.items()}
        for start, bids in by_start(self.bids).items():
            if start in self.accepted_mw and bids[0].mrid not in named:
                shares_mw = self._share_out(bids, float(self.accepted_mw[start]))
                taken |= {bid.mrid: power_mw for bid, power_mw in zip(bids, shares_mw, strict=True)}
        return taken

    @property
    def taken_by_pair_mw(self) -> dict[str, float]:
        return {bid.pair_id: self.taken_mw.get(bid.mrid, 0.0) for bid in self.bids if bid.pair_id}

    @property
    def unanswered_hours(self) -> list[datetime]:
        return sorted(self.offered_mw.keys() - self.accepted_mw.keys())

    @property
    def hours_sold_twice(self) -> list[datetime]:
        """In which both parts of a pair were taken."""
        twice = (bid for bid in self.bids if self.taken_mw.get(bid.mrid, 0) > self._open_mw(bid) + _NOISE_MW)
        return sorted({bid.start for bid in twice})

    @cached_property
    def _withheld(self) -> set[str]:
        return {bid.mrid for bid in self.bids if self._open_mw(bid) < _NOISE_MW}

    def _open_mw(self, bid: Bid) -> float:
        return max(float(bid.quantity_mw) - self.sold_earlier_mw.get(bid.pair_id or "", 0.0), 0.0)

    def _share_out(self, bids: list[Bid], total_mw: float) -> tuple[float, ...]:
        sizes_mw = [self._open_mw(bid) for bid in bids]
        if sum(sizes_mw) < total_mw - _NOISE_MW:
            sizes_mw = [float(bid.quantity_mw) for bid in bids]
        ranked = [
            offer.Bid(0, None, self.product, size_mw, float(bid.price_eur_per_mw))
            for bid, size_mw in zip(bids, sizes_mw, strict=True)
            if size_mw
        ]
        shares_mw = iter(taken_in_merit_order(ranked, {self.product: total_mw}))
        return tuple(next(shares_mw) if size_mw else 0.0 for size_mw in sizes_mw)
