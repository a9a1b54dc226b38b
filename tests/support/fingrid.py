"""Fingrid's side of the exchange, for tests: its schemas, its examples, and answers to our documents."""

from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal
from functools import cache
from uuid import uuid4

from lxml import etree

from app.fingrid import calendar
from app.fingrid.acknowledgement import Acknowledgement, Received, write_acknowledgement
from app.fingrid.bid_document import read_bid_document
from app.fingrid.codes import FINGRID_EIC
from app.fingrid.offers import hourly_mw
from app.fingrid.result_writer import write_hourly_result, write_result_by_bid
from app.fingrid.results import Award, Result
from app.fingrid.rules import Fault
from tests.support.shared import shared_path

EIC = "44X-00000000266I"  # the provider in Fingrid's examples
_SCHEMAS = {
    "ReserveBid_MarketDocument": "iec62325-451-7-reservebiddocument_v7_4.xsd",
    "Acknowledgement_MarketDocument": "iec62325-451-1-acknowledgement_v8_1.xsd",
    "ReserveAllocationResult_MarketDocument": "iec62325-451-7-reserveallocationresult_v6_4.xsd",
}


@cache
def _schema(root_name):
    return etree.XMLSchema(etree.parse(shared_path(f"fingrid/schemas/{_SCHEMAS[root_name]}")))


def assert_fits_schema(content):
    root = etree.fromstring(content)
    _schema(etree.QName(root).localname).assertValid(root)


def example(name):
    return shared_path(f"fingrid/messages/{name}.xml").read_bytes()


def texts(content, name):
    """The text of every element of that name, read without the code under test."""
    return [element.text for element in etree.fromstring(content).iter(f"{{*}}{name}")]


def acknowledgement_of(bid_content, rejected_because=None):
    document = read_bid_document(bid_content)
    faults = (Fault(rejected_because),) if rejected_because else ()
    answer = Acknowledgement(
        str(uuid4()),
        document.created_at,
        FINGRID_EIC,
        document.sender_eic,
        Received(document.mrid),
        not faults,
        faults,
    )
    return write_acknowledgement(answer)


def result_of(bid_content, price, *, share=1, by_bid=False, created_at=None, left_out=None):
    """At one price all day, it takes this share of every bid; a list has a share for each."""
    document, price = read_bid_document(bid_content), Decimal(str(price))
    hours = [start for hour, start in enumerate(calendar.day_hours(document.day)) if hour != left_out]
    bids = [bid for bid in document.bids if bid.quantity_mw and bid.start in hours and not bid.fallback]
    shares = share if isinstance(share, list) else [share] * len(bids)
    taken = [
        replace(bid, quantity_mw=bid.quantity_mw * Decimal(str(own)))
        for bid, own in zip(bids, shares, strict=True)
    ]
    if by_bid:
        awards = [Award(bid.start, bid.quantity_mw, price, bid.mrid) for bid in taken]
    else:
        awards = [Award(start, hourly_mw(taken).get(start, Decimal(0)), price) for start in hours]
    result = Result(
        uuid4().hex,
        1,
        created_at or calendar.results_due(document.day, document.product),
        FINGRID_EIC,
        document.sender_eic,
        document.product,
        document.day,
        by_bid,
        tuple(awards),
    )
    return write_result_by_bid(result, bids) if by_bid else write_hourly_result(result)


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)
