"""Writes results as Fingrid does, for the simulated market."""

from collections.abc import Sequence
from uuid import uuid4

from app.fingrid import calendar, codes, markup, results
from app.fingrid.bid_document import Bid
from app.fingrid.codes import CODES
from app.fingrid.markup import Element, add, add_eic
from app.fingrid.results import Award, Result


def write_hourly_result(result: Result) -> bytes:
    product = CODES[result.product]
    day_start = calendar.day_start(result.day)
    interval = f"{markup.to_minute(day_start)}/{markup.to_minute(calendar.day_end(result.day))}"
    root = markup.new_document(results.HOURLY_NAMESPACE, results.HOURLY_ROOT)
    _add_values(
        root,
        DocumentIdentification=result.mrid,
        DocumentVersion=str(result.revision),
        DocumentType=results.RESULT_TYPE,
        ProcessType=product.result_process,
        SenderIdentification=result.sender_eic,
        SenderRole=product.result_roles[0],
        ReceiverIdentification=result.receiver_eic,
        ReceiverRole=product.result_roles[1],
        CreationDateTime=markup.to_second(result.created_at),
        ReserveBidTimeInterval=interval,
        Domain=codes.FINLAND_EIC,
    )
    series = add(root, "AllocationTimeSeries")
    _add_values(
        series,
        TimeSeriesIdentification=uuid4().hex,
        ReserveBidDocumentIdentification="NA",
        ReserveBidDocumentVersion="1",
        ReserveBidIdentification="NA",
        TenderingParty=result.sender_eic,
        AuctionIdentification=product.auction,
        BusinessType=product.hourly_business_type,
        AcquiringArea=codes.FINLAND_EIC,
        ConnectingArea=codes.FINLAND_EIC,
        ContractType="A01",
        ContractIdentification="NA",
        MeasureUnitQuantity="MAW",
        Currency="EUR",
        MeasureUnitPrice="MAW",
        Direction=product.direction,
    )
    period = add(series, "Period")
    _add_values(period, TimeInterval=interval, Resolution="PT1H")
    for award in result.awards:
        point = add(period, "Interval")
        _add_values(
            point, Pos=str((award.start - day_start) // calendar.HOUR + 1), Qty=f"{award.accepted_mw:f}"
        )
        if award.price_eur_per_mw is not None:
            _add_values(point, Price=f"{award.price_eur_per_mw:f}")
    return markup.serialise(root, simulated=True)


def write_result_by_bid(result: Result, bids: Sequence[Bid]) -> bytes:
    """`bids` are those that the awards answer, in the same order."""
    product = CODES[result.product]
    root = markup.new_document(results.BY_BID_NAMESPACE, results.BY_BID_ROOT)
    add(root, "mRID", result.mrid)
    add(root, "revisionNumber", str(result.revision))
    add(root, "type", results.RESULT_TYPE)
    add(root, "process.processType", product.result_process)
    markup.add_party(root, "sender", result.sender_eic, product.result_roles[0])
    markup.add_party(root, "receiver", result.receiver_eic, product.result_roles[1])
    add(root, "createdDateTime", markup.to_second(result.created_at))
    start, end = calendar.day_start(result.day), calendar.day_end(result.day)
    markup.add_interval(root, "reserveBid_Period.timeInterval", start, end)
    add_eic(root, "domain.mRID", codes.FINLAND_EIC)
    for award, bid in zip(result.awards, bids, strict=True):
        _write_award(add(root, "TimeSeries"), result, award, bid)
    return markup.serialise(root, simulated=True)


def _write_award(series: Element, result: Result, award: Award, bid: Bid) -> None:
    product = CODES[result.product]
    add(series, "mRID", uuid4().hex)
    add(series, results.BID_REFERENCE, bid.mrid)
    add_eic(series, "bid_Original_MarketDocument.tendering_MarketParticipant.mRID", result.receiver_eic)
    add(series, "auction.mRID", f"{product.auction}_CAPACITY_MARKET")
    add(series, "businessType", product.business_type)
    add_eic(series, "acquiring_Domain.mRID", codes.FINLAND_EIC)
    add_eic(series, "connecting_Domain.mRID", codes.FINLAND_EIC)
    add(series, "marketAgreement.type", "A01")
    add(series, "quantity_Measurement_Unit.name", "MAW")
    add(series, "currency_Unit.name", "EUR")
    add(series, "price_Measurement_Unit.name", "MAW")
    add(series, "flowDirection.direction", product.direction)
    period = add(series, "Period")
    markup.add_interval(period, "timeInterval", award.start, award.start + calendar.HOUR)
    add(period, "resolution", "PT60M")
    point = add(period, "Point")
    add(point, "position", "1")
    add(point, "quantity", f"{award.accepted_mw:f}")
    if award.price_eur_per_mw is not None:
        add(point, "price.amount", f"{award.price_eur_per_mw:f}")
    add(point, "secondaryQuantity", f"{bid.quantity_mw:f}")
    add(point, "bid_Price.amount", f"{bid.price_eur_per_mw:f}")
    if award.accepted_mw == bid.quantity_mw:
        verdict = results.ACCEPTED
    else:
        verdict = results.PARTLY_ACCEPTED if award.accepted_mw else results.NOT_ACCEPTED
    add(add(series, "Reason"), "code", verdict)


_EIC_FIELDS = frozenset(
    (
        "SenderIdentification",
        "ReceiverIdentification",
        "Domain",
        "TenderingParty",
        "AcquiringArea",
        "ConnectingArea",
    )
)


def _add_values(parent: Element, **values: str) -> None:
    for name, value in values.items():
        child = add(parent, name, v=value)
        if name in _EIC_FIELDS:
            child.set("codingScheme", codes.EIC_SCHEME)
