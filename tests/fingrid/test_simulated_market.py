from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from uuid import uuid4

import pytest

from app.fingrid import calendar
from app.fingrid.bid_document import Bid, BidDocument, write_bid_document
from app.fingrid.gateway import Envelope
from app.fingrid.messages import read_message
from app.fingrid.offers import limits_for
from app.fingrid.results import accepted_mw
from app.fingrid.simulated import SimulatedMarket, generated_price_eur_per_mw
from tests.support.fingrid import EIC, assert_fits_schema, utc

DAY = date(2026, 6, 10)
HOURS = calendar.day_hours(DAY)
NOW = utc("2026-06-09T12:00")
GATE = utc("2026-06-09T15:30")


def bid(mrid="a", hour=0, quantity="5.0", price="2.00"):
    return Bid(mrid, HOURS[0] + timedelta(hours=hour), Decimal(quantity), Decimal(price))


def document(*bids, seconds=0):
    return BidDocument(str(uuid4()), "fcr_d_up", DAY, EIC, NOW + timedelta(seconds=seconds), bids)


def send(market, sent, now=NOW):
    (reply,) = market.release(Envelope(sent.mrid, "bid.xml", write_bid_document(sent)), now).replies
    assert b"SIMULATED" in reply
    assert read_message(reply).received.mrid == sent.mrid
    return read_message(reply)


@pytest.fixture
def market():
    return SimulatedMarket("fcr_d_up", DAY, EIC, limits_for("fcr_d_up", portfolio_mw=12))


@pytest.mark.parametrize(
    ("bids", "cause"),
    [
        ([bid(quantity="10.1")], "above the maximum of 10 MW"),
        ([bid(quantity="0.9")], "below the minimum of 1 MW"),
        ([bid(quantity="2.25")], "more than one decimal"),
        ([bid(price="1.005")], "more than two decimals"),
        ([bid(price="-1")], "price.amount is '-1'"),
        ([bid(hour=24)], "not for an hour of the document's day"),
        ([bid(), bid(hour=1)], "more than once"),
        ([bid(quantity="10"), bid("b", quantity="2.1")], "exceeds the portfolio limit"),
    ],
)
def test_one_bad_bid_rejects_the_whole_document(market, bids, cause):
    answer = send(market, document(bid("good", hour=5), *bids))

    assert not answer.accepted
    assert cause in answer.reason
    assert market.collect(HOURS[0]) == []


def test_gates_apply_unless_switched_off(market):
    assert "after the gate" in send(market, document(bid()), GATE).reason
    assert "not opened" in send(market, document(bid()), NOW - timedelta(days=31)).reason
    assert send(market, document(bid()), GATE - timedelta(seconds=1)).accepted
    assert send(replace(market, gates=False), document(bid(), seconds=1), GATE + timedelta(days=400)).accepted


def test_the_market_remembers_what_stands(market):
    first = document(bid(quantity="10"))
    assert send(market, first).accepted

    assert "used before" in send(market, first).reason
    assert "not newer" in send(market, document(bid())).reason
    assert "hour cannot change" in send(market, document(bid(hour=1), seconds=1)).reason
    assert "portfolio limit" in send(market, document(bid("b"), seconds=1)).reason
    assert send(market, document(bid(quantity="0"), bid("b"), seconds=1)).accepted


def test_a_sender_with_a_wrong_eic_is_rejected(market):
    assert "check character" in send(market, replace(document(bid()), sender_eic="44X-00000000266J")).reason


def test_a_rejection_fits_the_schema(market):
    content = write_bid_document(document(bid(quantity="13")))
    assert_fits_schema(market.release(Envelope("id", "bid.xml", content), NOW).replies[0])


def test_results_come_when_due_and_take_the_bids_in_the_money(market):
    bids = [bid(str(hour), hour) for hour in range(3)] + [bid("free", 3, price="0")]
    market.prices_eur_per_mw = dict(zip(HOURS, [20.0, 2.0, 1.99, 0.0], strict=False))
    send(market, document(*bids))
    due = utc("2026-06-09T19:45")

    assert market.collect(due - timedelta(seconds=1)) == []
    hourly, by_bid = (read_message(arrival.content) for arrival in market.collect(due))
    for result in (hourly, by_bid):
        assert list(map(accepted_mw([result], bids).get, HOURS[:4])) == [5, 5, 0, 0]
        assert result.prices_eur_per_mw[HOURS[0]] == 20
    assert float(hourly.prices_eur_per_mw[HOURS[9]]) == generated_price_eur_per_mw("fcr_d_up", HOURS[9])
