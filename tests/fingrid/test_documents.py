from dataclasses import replace
from datetime import date
from decimal import Decimal
from uuid import uuid4

import pytest

from app.fingrid import calendar
from app.fingrid.bid_document import Bid, BidDocument, read_bid_document, write_bid_document
from app.fingrid.errors import DocumentError
from app.fingrid.messages import read_message
from app.fingrid.offers import limits_for, new_bids
from app.fingrid.results import accepted_mw, find_mismatch
from tests.support.fingrid import EIC, acknowledgement_of, assert_fits_schema, example, result_of, texts, utc

EXAMPLE_BID = Bid("21a07993-4864-42ca-e0ab-08ddb7212cbd", utc("2025-06-30T01:00"), Decimal("2.4"), Decimal(0))


def document(product, day=date(2026, 10, 25)):
    bids = tuple(
        bid for start in calendar.day_hours(day) for bid in new_bids(start, 10.5, limits_for(product), 0.65)
    )
    return BidDocument(str(uuid4()), product, day, EIC, utc("2026-10-24T14:00:05"), bids)


def as_fcr_d_up(content):
    """Fingrid's FCR examples are for FCR-N."""
    return content.replace(b"Z03", b"Z06").replace(b"C26", b"C27").replace(b"A03", b"A01")


@pytest.mark.parametrize("simulated", [False, True])
@pytest.mark.parametrize("product", ["ffr", "fcr_d_up", "fcr_d_down"])
def test_bid_documents_fit_the_schema_and_read_back(product, simulated):
    written = document(product)
    content = write_bid_document(written, simulated=simulated)

    assert read_bid_document(content) == written
    assert (b"SIMULATED" in content) == simulated
    assert_fits_schema(content)


@pytest.mark.parametrize(
    ("product", "fields", "quantities"),
    [
        ("ffr", ("Z14", "FFR", "Z85", "A02"), ["10.5"]),
        ("fcr_d_up", ("A52", "FCR", "C27", "A01", "Z02"), ["9.5", "1.0"]),
    ],
)
def test_bid_documents_carry_fingrids_codes(product, fields, quantities):
    content = write_bid_document(document(product))
    names = ["process.processType", "auction.mRID", "businessType", "divisible"]
    names.append("standard_MarketProduct.marketProductType")

    assert tuple(value for name in names for value in set(texts(content, name))) == fields
    assert texts(content, "quantity.quantity") == quantities * 25
    assert set(texts(content, "price.amount")) == {"0.65"}
    assert set(texts(content, "marketAgreement.type")) == {"A13"}
    assert texts(content, "receiver_MarketParticipant.mRID") == ["10X1001A1001A264"]
    assert (texts(content, "start")[0], texts(content, "end")[0]) == (
        "2026-10-24T22:00Z",
        "2026-10-25T23:00Z",
    )


def test_a_combination_bid_keeps_each_parts_layout_and_its_group():
    bids = new_bids(utc("2026-10-25T10:00"), 4, limits_for("fcr_d_up"), 9, fallback_price_eur_per_mw=2)
    written = replace(
        document("ffr"), bids=(replace(bids[0], group=1), replace(bids[1], group=1, static=True))
    )
    content = write_bid_document(written)

    assert_fits_schema(content)
    assert read_bid_document(content) == written
    assert texts(content, "exclusiveBidsIdentification") == [bids[0].pair_id] * 2
    assert (texts(content, "businessType"), texts(content, "divisible")) == (["Z85", "C27"], ["A02", "A01"])
    assert texts(content, "standard_MarketProduct.marketProductType") == ["Z03"]
    assert (texts(content, "code"), texts(content, "text")) == (["A95"] * 2, ["group-2"] * 2)


def test_fcr_d_down_differs_from_up_by_its_direction():
    up, down = (write_bid_document(document(name)) for name in ("fcr_d_up", "fcr_d_down"))
    assert [set(texts(content, "flowDirection.direction")) for content in (up, down)] == [{"A01"}, {"A02"}]
    assert texts(up, "businessType") == texts(down, "businessType")


def test_fingrids_acknowledgement_is_read():
    answer = read_message(example("ack-accepted"))
    assert (answer.accepted, answer.received.mrid) == (True, "7a963d8f-7547-41e5-9bbc-52976f877383")


def test_a_rejection_keeps_its_reason_as_text():
    content = acknowledgement_of(write_bid_document(document("ffr")), "Too <late> & wrong.")
    assert (read_message(content).accepted, read_message(content).reason) == (False, "Too <late> & wrong.")
    assert_fits_schema(content)


@pytest.mark.parametrize(
    ("name", "product", "taken_mw", "price"),
    [
        ("ffr-result-hourly", "ffr", "0", 0),
        ("ffr-result-per-bid", "ffr", "2.4", 5),
        ("fcr-result-hourly", "fcr_d_up", "5", 12),
        ("fcr-result-per-bid", "fcr_d_up", "2.4", 5),
    ],
)
def test_fingrids_results_are_read(name, product, taken_mw, price):
    result = read_message(as_fcr_d_up(example(name)))

    assert (result.product, result.day) == (product, date(2025, 6, 30))
    assert accepted_mw([result], [EXAMPLE_BID]) == {EXAMPLE_BID.start: Decimal(taken_mw)}
    assert result.prices_eur_per_mw[EXAMPLE_BID.start] == price


@pytest.mark.parametrize("name", ["fcr-result-hourly", "fcr-result-per-bid"])
def test_fcr_n_and_fcr_d_down_are_not_taken_for_fcr_d_up(name):
    assert list(read_message(as_fcr_d_up(example(name).replace(b"A03", b"A02"))).by_product) == ["fcr_d_down"]
    with pytest.raises(DocumentError, match="no product that we sell"):
        read_message(example(name))


def test_other_products_in_one_result_are_passed_over():
    fcr_n = example("fcr-result-hourly")
    series = fcr_n[
        fcr_n.index(b"<AllocationTimeSeries>") : fcr_n.index(b"</ReserveAllocationResultDocument>")
    ]
    both = fcr_n.replace(series, series + as_fcr_d_up(series).replace(b'"5.0"', b'"1.5"'))
    assert {award.accepted_mw for award in read_message(both).awards} == {Decimal("1.5")}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_document_reads_the_same_however_it_was_saved(encoding):
    clean = example("ffr-result-per-bid")
    text = clean.decode().replace("UTF-8", encoding.removesuffix("-sig")).replace("\n", "\r\n")
    without_hyphens = text.replace(EXAMPLE_BID.mrid, EXAMPLE_BID.mrid.replace("-", "").upper())
    assert read_message(without_hyphens.encode(encoding)) == read_message(clean)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("ffr-result-hourly", b"</Period>", b"", "not well-formed"),
        ("ffr-result-hourly", b'<Pos v="2"', b'<Pos v="1"', "Position 1 is repeated"),
        ("ffr-result-hourly", b'<Pos v="24"', b'<Pos v="25"', "outside its period"),
        ("ffr-result-hourly", b'"0.0"', b'"NaN"', "Qty is 'NaN'"),
        ("ffr-result-hourly", b'"0.0"', b'"-1"', "Qty is '-1'"),
        ("ffr-result-hourly", b'"PT1H"', b'"PT15M"', "Resolution"),
        ("ffr-result-hourly", b'"EUR"', b'"SEK"', "Currency"),
        ("ffr-result-hourly", b"10X1001A1001A264", b"10X1001A1001A418", "not from Fingrid"),
        ("ffr-result-per-bid", b"A73", b"B09", "marked as not accepted"),
        ("ffr-result-per-bid", b"<price.amount>5</price.amount>", b"", "without a price"),
        ("ffr-result-per-bid", b"2025-06-30T01:00Z", b"2025-07-30T01:00Z", "not an hour of the delivery day"),
        ("ffr-result-per-bid", b"15:06:22Z", b"15:06:22", "createdDateTime"),
        ("ack-accepted", b"<code>A01", b"<code>A03", "either A01"),
        ("ack-accepted", b"Acknowledgement_Market", b"Activation_Market", "neither an acknowledgement"),
        ("ack-accepted", b"?>", b'?><!DOCTYPE a [<!ENTITY e "text">]>', "DOCTYPE"),
    ],
)
def test_a_malformed_document_is_refused_with_the_cause(name, old, new, cause):
    with pytest.raises(DocumentError, match=cause):
        read_message(example(name).replace(old, new))


@pytest.mark.parametrize(("share", "code"), [(1, "A73"), (0.5, "A72"), (0, "B09")])
def test_both_formats_say_the_same(share, code):
    written = document("fcr_d_up")
    hourly, by_bid = (result_of(write_bid_document(written), 7, share=share, by_bid=b) for b in (False, True))
    expected = dict.fromkeys(calendar.day_hours(written.day), Decimal(str(10.5 * share)))

    assert accepted_mw([read_message(hourly)], written.bids) == expected
    assert accepted_mw([read_message(by_bid)], written.bids) == expected
    assert set(texts(by_bid, "code")) == {code}
    assert_fits_schema(by_bid)


def test_an_hour_is_unknown_until_all_its_bids_are_answered():
    result = read_message(example("ffr-result-per-bid"))
    other = replace(EXAMPLE_BID, mrid="other")
    rest = replace(result, awards=(replace(result.awards[0], bid_mrid="other"),))

    assert accepted_mw([result], [EXAMPLE_BID, other]) == {}
    assert accepted_mw([result, rest], [EXAMPLE_BID, other]) == {EXAMPLE_BID.start: Decimal("4.8")}


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("ffr-result-per-bid", {"mrid": "other"}, "does not stand"),
        ("ffr-result-per-bid", {"quantity_mw": Decimal(2)}, "which is for 2 MW"),
        ("ffr-result-per-bid", {"start": utc("2025-06-30T05:00")}, "another hour"),
        ("fcr-result-hourly", {}, "accepts 5.0 MW at 2025-06-29T22:00Z, where 0 MW stands"),
    ],
)
def test_a_result_must_answer_the_bids_that_stand(name, changes, cause):
    result = read_message(as_fcr_d_up(example(name)))
    assert cause in find_mismatch(result, [replace(EXAMPLE_BID, **changes)])
