"""Fingrid's side of the exchange, for tests: its schemas, its examples, and answers to our documents."""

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


def result_of(bid_content, price, *, share=1, by_bid=False, created_at=None):
    """A result that takes this share of every bid, at one price all day."""
    document = read_bid_document(bid_content)
    bids = [bid for bid in document.bids if bid.quantity_mw]
    share, price = Decimal(str(share)), Decimal(str(price))
    if by_bid:
        awards = [Award(bid.start, bid.quantity_mw * share, price, bid.mrid) for bid in bids]
    else:
        offered = hourly_mw(bids)
        awards = [
            Award(start, offered.get(start, 0) * share, price) for start in calendar.day_hours(document.day)
        ]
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
