"""A simulated market: it enforces Fingrid's rules and answers in Fingrid's formats, and buys nothing real."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from random import Random
from uuid import uuid4

from app.engine.prices import default_accepted_share
from app.fingrid import calendar, markup
from app.fingrid.acknowledgement import Acknowledgement, Received, write_acknowledgement
from app.fingrid.bid_document import ROOT as BID_ROOT
from app.fingrid.bid_document import Bid, BidDocument, read_bid_document
from app.fingrid.codes import CODES, FINGRID_EIC
from app.fingrid.errors import DocumentError
from app.fingrid.gateway import Arrival, Envelope, Gateway, Receipt
from app.fingrid.offers import Limits, hourly_mw
from app.fingrid.result_writer import write_hourly_result, write_result_by_bid
from app.fingrid.results import Award, Result
from app.fingrid.rules import Fault, find_faults, standing_bids


def generated_price_eur_per_mw(product: str, start: datetime) -> float:
    """A made-up price, always the same for an hour. FFR is bought only on some nights."""
    draw = Random(f"{product} {start.timestamp()}").random()
    hour = start.astimezone(calendar.MARKET_ZONE).hour
    if product == "ffr":
        bought = hour < 6 and Random(str(calendar.day_of(start))).random() < 0.5
        return round(15 + 30 * draw, 2) if bought else 0.0
    if product == "fcr_d_down":
        return round(6 + 3 * math.cos((hour - 3) * math.pi / 12) + 4 * draw, 2)
    return round(7 + 3 * math.cos((hour - 18) * math.pi / 12) + 4 * draw, 2)


@dataclass
class SimulatedMarket(Gateway):
    """One provider's auctions for one day. Its memory is the documents that it has accepted."""

    day: date
    provider_eic: str
    limits: Mapping[str, Limits]  # by product
    accepted: list[BidDocument] = field(default_factory=list)
    gates: bool = True

    def release(self, envelope: Envelope, now: datetime) -> Receipt:
        try:
            if markup.parse(envelope.content).name != BID_ROOT:
                return Receipt(left=True)  # our acknowledgement of a result, which needs no answer
            document = read_bid_document(envelope.content)
        except DocumentError as error:
            return self._answer(Received(envelope.mrid), [Fault(str(error))], now)
        faults = find_faults(document, self.accepted, self.limits, now if self.gates else None)
        if (document.day, document.sender_eic) != (self.day, self.provider_eic):
            faults.append(Fault("The document belongs to another auction."))
        if not faults:
            self.accepted.append(document)
        received = Received(document.mrid, 1, document.created_at, "A24", CODES[document.product].process)
        return self._answer(received, faults, now)

    def clear(
        self,
        product: str,
        prices_eur_per_mw: Mapping[datetime, float],
        now: datetime,
        sold_as_ffr: Collection[str] = (),
    ) -> list[Arrival]:
        """Both result documents, once they are due and if any bid stands.

        An hour without a price gets a generated one. `sold_as_ffr` has the pairs that do not pass on.
        """
        bids = standing_bids(self.accepted, product)
        if not bids or now < calendar.results_due(self.day, product):
            return []
        bids = [bid for bid in bids if not (bid.fallback and bid.pair_id in sold_as_ffr)]
        prices = {start: _price(product, start, prices_eur_per_mw) for start in calendar.day_hours(self.day)}
        taken = [replace(bid, quantity_mw=_taken_mw(product, bid, prices[bid.start])) for bid in bids]
        totals_mw = hourly_mw(taken)
        hourly = [
            Award(start, totals_mw.get(start, Decimal("0.0")), price) for start, price in prices.items()
        ]
        by_bid = [Award(bid.start, bid.quantity_mw, prices[bid.start], bid.mrid) for bid in taken]

        def result(awards: list[Award], *, by_bid: bool) -> Result:
            parties = FINGRID_EIC, self.provider_eic
            return Result(uuid4().hex, 1, now, *parties, product, self.day, by_bid, tuple(awards))

        name = f"simulated-{product}-{self.day}"
        arrivals = [Arrival(f"{name}-by-hour.xml", write_hourly_result(result(hourly, by_bid=False)))]
        if bids:
            arrivals.append(
                Arrival(f"{name}-by-bid.xml", write_result_by_bid(result(by_bid, by_bid=True), bids))
            )
        return arrivals

    def _answer(self, received: Received, faults: list[Fault], now: datetime) -> Receipt:
        answer = Acknowledgement(
            str(uuid4()), now, FINGRID_EIC, self.provider_eic, received, not faults, tuple(faults)
        )
        return Receipt(left=True, replies=(write_acknowledgement(answer, simulated=True),))


def _taken_mw(product: str, bid: Bid, price: Decimal) -> Decimal:
    shares = default_accepted_share({product: float(price)}, {product: float(bid.price_eur_per_mw)})
    return bid.quantity_mw if shares[product] else Decimal("0.0")


def _price(product: str, start: datetime, known_eur_per_mw: Mapping[datetime, float]) -> Decimal:
    price = known_eur_per_mw.get(start, generated_price_eur_per_mw(product, start))
    return Decimal(f"{price:.9f}").normalize()
