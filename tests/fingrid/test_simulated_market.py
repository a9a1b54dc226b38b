from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from uuid import uuid4

import pytest

from app.fingrid import calendar
from app.fingrid.bid_document import Bid, BidDocument, write_bid_document
from app.fingrid.codes import CODES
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


def document(*bids, seconds=0, product="fcr_d_up"):
    return BidDocument(str(uuid4()), product, DAY, EIC, NOW + timedelta(seconds=seconds), bids)


def send(market, sent, now=NOW):
    (reply,) = market.release(Envelope(sent.mrid, "bid.xml", write_bid_document(sent)), now).replies
    assert b"SIMULATED" in reply
    assert read_message(reply).received.mrid == sent.mrid
    return read_message(reply)


@pytest.fixture
def market():
    return SimulatedMarket(DAY, EIC, {name: limits_for(name, portfolio_mw=12) for name in CODES})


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
    assert market.clear("fcr_d_up", {}, HOURS[0]) == []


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
    prices = dict(zip(HOURS, [20.0, 2.0, 1.99, 0.0], strict=False))
    send(market, document(*bids))
    due = utc("2026-06-09T19:45")

    assert market.clear("fcr_d_up", prices, due - timedelta(seconds=1)) == []
    hourly, by_bid = (read_message(arrival.content) for arrival in market.clear("fcr_d_up", prices, due))
    for result in (hourly, by_bid):
        assert list(map(accepted_mw([result], bids).get, HOURS[:4])) == [5, 5, 0, 0]
        assert result.prices_eur_per_mw[HOURS[0]] == 20
    assert float(hourly.prices_eur_per_mw[HOURS[9]]) == generated_price_eur_per_mw("fcr_d_up", HOURS[9])


def pair(name, quantity="5.0", hour=0):
    first = replace(bid(name, hour, quantity, price="9.00"), pair_id=f"pair {name}")
    return [first, replace(bid(f"{name} as FCR", hour, quantity), pair_id=first.pair_id, fallback=True)]


@pytest.mark.parametrize(
    ("bids", "cause"),
    [
        (pair("a")[:1], "exactly one FFR bid with one FCR bid"),
        ([pair("a")[0], pair("a", "4.0")[1]], "the same hour and quantity"),
        ([pair("a")[0], pair("a", hour=1)[1]], "the same hour and quantity"),
        (pair("a", "11.0"), "above the maximum of 10 MW"),
        (pair("a", "8.0"), "13.0 MW at 2026-06-09T22:00Z exceeds the portfolio limit"),
    ],
)
def test_a_pair_is_held_to_the_rules_of_both_products(market, bids, cause):
    assert send(market, document(bid("plain"))).accepted
    assert cause in send(market, document(*bids, product="ffr")).reason


def test_a_pair_passes_on_only_if_it_was_not_sold_as_ffr(market):
    assert send(market, document(*pair("a"), *pair("b"), product="ffr")).accepted
    prices = {HOURS[0]: 9.0}
    ffr = read_message(market.clear("ffr", prices, HOURS[0])[1].content)
    fcr = read_message(market.clear("fcr_d_up", prices, HOURS[0], sold_as_ffr=["pair a"])[1].content)

    assert [award.bid_mrid for award in ffr.awards] == ["a", "b"]
    assert [(award.bid_mrid, award.accepted_mw) for award in fcr.awards] == [("b as FCR", 5)]
