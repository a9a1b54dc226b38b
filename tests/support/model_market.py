"""Fingrid as the state machine sees it: documents in, money out. It clears with none of our code."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from uuid import uuid4

from lxml import etree

from app.fingrid import calendar
from app.fingrid.codes import FINGRID_EIC
from app.fingrid.result_writer import write_hourly_result, write_result_by_bid
from app.fingrid.results import Award, Result
from tests.support.fingrid import EIC

SIDE_OF = {"ffr": "up", "fcr_d_up": "up", "fcr_d_down": "down"}
_PRODUCTS = {("Z85", "A01"): "ffr", ("C27", "A01"): "fcr_d_up", ("C27", "A02"): "fcr_d_down"}


@dataclass(frozen=True)
class ModelBid:
    mrid: str
    product: str
    start: datetime
    quantity_mw: Decimal
    price_eur_per_mw: Decimal
    pair: str | None
    group: str | None


def bids_of(content):
    def text(series, name):
        return series.findtext(f".//{{*}}{name}")

    return [
        ModelBid(
            text(series, "mRID"),
            _PRODUCTS[text(series, "businessType"), text(series, "flowDirection.direction")],
            datetime.fromisoformat(text(series, "start")),
            Decimal(text(series, "quantity.quantity")),
            Decimal(text(series, "price.amount")),
            text(series, "exclusiveBidsIdentification"),
            text(series, "text"),
        )
        for series in etree.fromstring(content).iter("{*}Bid_TimeSeries")
    ]


def assert_valid(bids):
    pairs = defaultdict(list)
    for bid in bids:
        assert bid.quantity_mw % Decimal("0.1") == 0 == bid.price_eur_per_mw % Decimal("0.01")
        assert bid.quantity_mw == 0 or (
            bid.quantity_mw >= 1 and (bid.product == "ffr" or bid.quantity_mw <= 10)
        )
        if bid.pair:
            pairs[bid.pair].append(bid)
    for first, second in pairs.values():
        assert (first.product, second.product) == ("ffr", "fcr_d_up")
        assert (first.start, first.quantity_mw) == (second.start, second.quantity_mw)


class ModelMarket:
    def __init__(self):
        self.held, self.taken_mw, self.prices = {}, {}, {}

    def take_in(self, bids):
        for bid in bids:
            assert self.held.get(bid.mrid, bid).start == bid.start
            self.held[bid.mrid] = bid

    def standing(self, start=None, side=None):
        bids = [bid for bid in self.held.values() if bid.quantity_mw and start in (None, bid.start)]
        return [bid for bid in bids if side in (None, SIDE_OF[bid.product])]

    def most_mw(self, start, side):
        """That can be sold. A pair counts once."""
        bids = self.standing(start, side)
        return float(sum(bid.quantity_mw for bid in bids if not (bid.pair and bid.product != "ffr")))

    def sold(self, start, side):
        return [bid for bid in self.standing(start, side) if self.taken_mw[bid.mrid]]

    def clear(self, day, prices, *, halved_at=None, refused_group=None):
        """By price, FFR first. At `halved_at`, the dearest FCR bids in the money are taken by half."""
        self.prices = prices
        for product in SIDE_OF:
            for start in calendar.day_hours(day):
                bids = [bid for bid in self.standing(start) if self._comes_to(product, bid)]
                in_the_money = [bid for bid in bids if 0 < prices[product] >= bid.price_eur_per_mw]
                dearest = max((bid.price_eur_per_mw for bid in in_the_money), default=None)
                for bid in in_the_money:
                    marginal = start == halved_at and product != "ffr" and bid.price_eur_per_mw == dearest
                    refused = start == halved_at and refused_group and bid.group == refused_group
                    self.taken_mw[bid.mrid] = (
                        Decimal(0) if refused else bid.quantity_mw / (2 if marginal else 1)
                    )
        self.taken_mw = dict.fromkeys(self.held, Decimal(0)) | self.taken_mw

    def result(self, day, product, *, by_bid, left_out=None):
        """None if there is nothing to tell."""
        bids = [bid for bid in self.standing() if self._comes_to(product, bid) and bid.start != left_out]
        price = Decimal(self.prices[product])
        if by_bid:
            awards = [Award(bid.start, self.taken_mw[bid.mrid], price, bid.mrid) for bid in bids]
        else:
            awards = [
                Award(
                    start,
                    sum((self.taken_mw[bid.mrid] for bid in bids if bid.start == start), Decimal(0)),
                    price,
                )
                for start in calendar.day_hours(day)
                if start != left_out
            ]
        if not bids:
            return None
        due = calendar.results_due(day, product)
        result = Result(uuid4().hex, 1, due, FINGRID_EIC, EIC, product, day, by_bid, tuple(awards))
        return write_result_by_bid(result, bids) if by_bid else write_hourly_result(result)

    def pay_eur(self, bids, held_mw, basis):
        """For bids that are judged as one, with this much held for them."""
        sold_mw = float(sum(self.taken_mw[bid.mrid] for bid in bids))
        revenue_eur = sum(float(self.taken_mw[bid.mrid]) * self.prices[bid.product] for bid in bids)
        missing_mw = max(sold_mw - held_mw, 0)
        if missing_mw < 1e-7:
            return revenue_eur
        return revenue_eur * (-3 if basis == "whole_bid" else 1 - 4 * missing_mw / sold_mw)

    def _comes_to(self, product, bid):
        first_parts = (
            one for one in self.standing(bid.start) if one.pair == bid.pair and one.product == "ffr"
        )
        sold_as_ffr = (
            bid.pair and product != "ffr" and any(self.taken_mw.get(one.mrid) for one in first_parts)
        )
        return bid.product == product and not sold_as_ffr
