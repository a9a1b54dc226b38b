"""Bid documents, bidding again, and withdrawal."""

import hashlib
from datetime import timedelta

import pytest
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from app.fingrid.eic import SIMULATED_EIC
from app.platform.database import transaction
from tests.support.fingrid import EIC, acknowledgement_of, assert_fits_schema, texts
from tests.support.market import DAY, DAY_AFTER, GATE


def bids_in(content):
    return dict(zip(texts(content, "mRID")[1:], texts(content, "quantity.quantity"), strict=True))


def test_a_pool_without_an_eic_bids_on_the_simulated_market(desk):
    sent = desk.open(market={"offer_price_eur_per_mw": {"ffr": 1.5}}).bid([21, 4])

    assert list(bids_in(sent["fcr_d_up"]).values()) == ["9.5", "1.0", "2.0"]
    assert list(bids_in(sent["ffr"]).values()) == ["10.5", "2.0"]
    assert set(texts(sent["ffr"], "price.amount")) == {"1.50"}
    assert texts(sent["ffr"], "sender_MarketParticipant.mRID") == [SIMULATED_EIC]
    assert desk.standing_mw() == {"ffr": 10.5, "fcr_d_up": 10.5}
    assert [(one["kind"], one["status"]) for one in desk.documents()] == [
        *[("bid", "accepted")] * 2,
        *[("acknowledgement", "applied")] * 2,
    ]
    for document in desk.documents():
        content = desk.content(document)
        assert hashlib.sha256(content).hexdigest() == document["sha256"]
        assert b"SIMULATED: " in content
        assert_fits_schema(content)


def test_documents_are_for_staff_and_cannot_be_changed(desk):
    desk.open().bid([4])
    document = desk.documents()[0]
    for path in ("/market-documents", f"/market-documents/{document['id']}/content"):
        desk.owner.refused(403, "GET", path)
    for tail in ("/bid-documents/ffr", "/standing-bids"):
        desk.owner.refused(403, "GET", desk.path(tail))
    meter = desk.api.with_role("meter")
    meter.refused(403, "POST", desk.path("/withdraw"))
    meter.refused(403, "POST", f"/pools/{desk.pool_id}/market-documents", content=b"<a/>")

    assert "ffr, fcr_d_up" in desk.api.refused(404, "GET", desk.path("/bid-documents/afrr"))
    with pytest.raises(DBAPIError, match="append-only"), transaction() as session:
        session.execute(text("UPDATE market_documents SET content = ''"))


def test_the_same_bid_twice_is_sent_once(desk):
    assert desk.open().bid([4]) == desk.bid([4])
    assert len(desk.documents(kind="bid")) == 2


def test_bidding_again_updates_and_cancels_by_mrid(desk):
    first = desk.open().bid([24, 4])["fcr_d_up"]
    second = desk.bid([6, 0, 8])["fcr_d_up"]

    *kept, added = bids_in(second)
    assert kept == list(bids_in(first))
    assert added not in bids_in(first)
    assert list(bids_in(second).values()) == ["3.0", "0.0", "0.0", "4.0"]
    assert texts(second, "createdDateTime") > texts(first, "createdDateTime")
    assert {one["status"] for one in desk.documents(kind="bid")} == {"accepted"}
    assert desk.standing_mw() == {"ffr": 3, "fcr_d_up": 3}


def test_a_product_that_leaves_the_mix_is_cancelled(desk):
    desk.open().bid([8])
    desk.api.patch(f"/pools/{desk.pool_id}", {"market": {"mix": {"fcr_d_up": 1}}})
    desk.bid([8])
    assert desk.standing_mw() == {"fcr_d_up": 8}


def test_an_unanswered_bid_is_cancelled_too(desk):
    first = desk.open("manual").bid([4, 4])
    second = desk.bid([6])
    assert bids_in(second["ffr"]) == dict(zip(bids_in(first["ffr"]), ["3.0", "0.0"], strict=True))

    desk.accept(second)
    desk.accept(first)  # the answers cross
    assert desk.standing_mw() == {"ffr": 3, "fcr_d_up": 3}


def test_after_the_gate_nothing_changes(desk):
    sent = desk.open().bid([4])
    desk.at(GATE).post_series("forecasts", [8])

    assert "closed" in desk.api.refused(409, "POST", desk.path("/bid"))
    assert "closed" in desk.api.refused(409, "POST", desk.path("/withdraw"))
    assert desk.bid_documents() == sent


def test_a_withdrawn_day_has_no_obligation_and_is_not_bid_again(desk):
    first = desk.open().bid([4])
    answer = desk.api.post(desk.path("/withdraw"))

    assert (answer["confirmed"], len(answer["documents"])) == (True, 2)
    assert bids_in(desk.bid_documents()["ffr"]) == dict.fromkeys(bids_in(first["ffr"]), "0.0")
    assert desk.api.post(desk.path("/withdraw")) == answer
    for instant in (GATE - timedelta(minutes=5), DAY_AFTER):
        desk.tick(instant)
    assert (desk.state(), desk.standing_mw(), desk.alerts(day=str(DAY))) == ("withdrawn", {}, [])
    desk.api.refused(404, "GET", desk.path("/settlement"))


def test_a_withdrawn_day_can_be_bid_by_hand(desk):
    first = desk.open().bid([4])
    desk.api.post(desk.path("/withdraw"))
    again = desk.bid([4])

    assert (desk.state(), desk.standing_mw()) == ("bid", {"ffr": 2, "fcr_d_up": 2})
    assert bids_in(again["ffr"]).keys().isdisjoint(bids_in(first["ffr"]))


def test_a_withdrawal_overrules_a_bid_job_that_is_still_queued(desk):
    desk.open().post_series("forecasts", [4])
    desk.api.post(desk.path("/bid"))
    desk.at(GATE - timedelta(hours=2)).api.post(desk.path("/withdraw"))
    desk.tick(GATE - timedelta(minutes=5))
    assert (desk.state(), desk.documents()) == ("withdrawn", [])


@pytest.mark.parametrize("answer", ["rejected", "none"])
def test_bids_stand_until_their_withdrawal_is_acknowledged(desk, answer):
    desk.accept(desk.open("manual").bid([4]))
    assert not desk.api.post(desk.path("/withdraw"))["confirmed"]
    if answer == "rejected":
        for content in desk.bid_documents().values():
            desk.upload(acknowledgement_of(content, "No."))
    for instant in (GATE - timedelta(minutes=30), GATE):
        desk.tick(instant)

    assert (desk.state(), len(desk.documents(kind="bid"))) == ("bid", 4)  # the scheduler has not bid again
    assert "earlier bids" in desk.alerts()[0]
    desk.post_prices(ffr=10, fcr_d_up=5)
    assert desk.settle() == "30.00"


def test_going_live_leaves_the_simulated_bids_behind(desk):
    simulated = desk.open().bid([4])
    desk.api.patch(f"/pools/{desk.pool_id}", {"gateway": "manual", "sender_eic": EIC})
    real = desk.bid([4])

    assert desk.standing_mw() == {}
    assert b"SIMULATED" not in real["ffr"]
    assert bids_in(real["ffr"]).keys().isdisjoint(bids_in(simulated["ffr"]))

    desk.api.patch(f"/pools/{desk.pool_id}", {"gateway": "simulated"})
    assert "Withdraw the day" in desk.run("bid")["error"]
    assert desk.bid_documents() == real


def test_one_eic_serves_one_pool(desk):
    desk.open("manual", name="First").bid([4])
    desk.open("manual").post_series("forecasts", [4])
    assert "The pool First has bid" in desk.run("bid")["error"]
    assert desk.bid_documents() == {}


def test_a_new_reserve_object_needs_new_bids(desk):
    first = desk.open(reserve_object={"ffr": "Akku <1>"}).bid([4])
    desk.api.patch(f"/pools/{desk.pool_id}", {"reserve_object": {"ffr": "Aggregoitu"}})
    second = desk.bid([4])["ffr"]

    assert texts(first["fcr_d_up"], "registeredResource.mRID") == []
    assert texts(second, "registeredResource.mRID") == ["Akku <1>", "Aggregoitu"]
    assert list(bids_in(second).values()) == ["0.0", "2.0"]
    assert {one["status"] for one in desk.documents(kind="bid")} == {"accepted"}
    desk.api.refused(422, "PATCH", f"/pools/{desk.pool_id}", {"reserve_object": {"ffr": "x" * 61}})
    assert_fits_schema(second)
