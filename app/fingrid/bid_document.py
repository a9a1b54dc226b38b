"""ReserveBid_MarketDocument 7.4: one product's bids for one delivery day, with their paired parts."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from app.fingrid import calendar, codes, markup
from app.fingrid.codes import CODES, ProductCodes
from app.fingrid.errors import DocumentError
from app.fingrid.markup import Element, Node, add, add_eic

NAMESPACE = "urn:iec62325.351:tc57wg16:451-7:reservebiddocument:7:4"
ROOT = "ReserveBid_MarketDocument"
_RESERVE_OBJECT = "registeredResource.mRID"
_PAIR = "exclusiveBidsIdentification"
_DIRECTION = "flowDirection.direction"
_PRODUCT_TYPE = "standard_MarketProduct.marketProductType"
_VOLUNTARY_IDENTIFICATION = "A95"


@dataclass(frozen=True)
class Bid:
    mrid: str
    start: datetime
    quantity_mw: Decimal  # 0 cancels the bid
    price_eur_per_mw: Decimal
    reserve_object: str | None = None  # Fingrid's national code for what is offered
    group: int | None = None  # which of its hour's steps or DVPPs offers it, from 0; None if there is one
    pair_id: str | None = None  # shared by the two parts of a combination bid
    fallback: bool = False  # the FCR-D up part of a combination bid
    static: bool = False  # static FCR-D, not dynamic


@dataclass(frozen=True)
class BidDocument:
    mrid: str
    product: str
    day: date
    sender_eic: str
    created_at: datetime
    bids: tuple[Bid, ...]

    def product_of(self, bid: Bid) -> str:
        return codes.FALLBACK_PRODUCT if bid.fallback else self.product


def write_bid_document(document: BidDocument, *, simulated: bool = False) -> bytes:
    product = CODES[document.product]
    root = markup.new_document(NAMESPACE, ROOT)
    add(root, "mRID", document.mrid)
    add(root, "revisionNumber", "1")
    add(root, "type", "A24")
    add(root, "process.processType", product.process)
    markup.add_party(root, "sender", document.sender_eic, codes.ROLE_PROVIDER)
    markup.add_party(root, "receiver", codes.FINGRID_EIC, codes.ROLE_SYSTEM_OPERATOR)
    add(root, "createdDateTime", markup.to_second(document.created_at))
    start, end = calendar.day_start(document.day), calendar.day_end(document.day)
    markup.add_interval(root, "reserveBid_Period.timeInterval", start, end)
    add_eic(root, "domain.mRID", codes.FINLAND_EIC)
    markup.add_party(root, "subject", document.sender_eic, codes.ROLE_PROVIDER)
    for bid in document.bids:
        _write_bid(add(root, "Bid_TimeSeries"), bid, CODES[document.product_of(bid)])
    return markup.serialise(root, simulated=simulated)


def read_bid_document(content: bytes) -> BidDocument:
    """Checks the form and the codes. `rules.find_faults` checks what is offered, and when."""
    root = markup.parse(content)
    if (root.namespace, root.name) != (NAMESPACE, ROOT):
        raise DocumentError(f"The document is not a {ROOT} of version 7.4.")
    root.expect("process.processType", *dict.fromkeys(product.process for product in CODES.values()))
    root.expect("revisionNumber", "1")
    root.expect("type", "A24")
    root.expect("receiver_MarketParticipant.mRID", codes.FINGRID_EIC)
    root.expect("domain.mRID", codes.FINLAND_EIC)
    sender_eic = root.text("sender_MarketParticipant.mRID")
    root.expect("subject_MarketParticipant.mRID", sender_eic)
    start, end = root.interval("reserveBid_Period.timeInterval")
    day = calendar.day_of(start)
    if not start < end <= calendar.day_end(day):
        raise DocumentError("The document's period must lie within one delivery day.")
    all_series = root.all("Bid_TimeSeries")
    product = _product(root.text("process.processType"), all_series)
    bids = tuple(_read_bid(series, product) for series in all_series)
    created_at = root.instant("createdDateTime")
    return BidDocument(root.identifier("mRID"), product, day, sender_eic, created_at, bids)


def _product(process: str, all_series: list[Node]) -> str:
    """Both directions of FCR-D share a process, so the first bid tells them apart."""
    direction = all_series[0].text(_DIRECTION) if all_series else None
    named = [name for name, product in CODES.items() if product.process == process]
    return next((name for name in named if CODES[name].direction == direction), named[0])


def _series_fields(product: ProductCodes, *, static: bool) -> dict[str, str | None]:
    """What every bid of the product says, in the schema's order. None marks where a bid's own field goes."""
    return {
        "auction.mRID": product.auction,
        "businessType": product.business_type,
        "acquiring_Domain.mRID": codes.FINLAND_EIC,
        "connecting_Domain.mRID": codes.FINLAND_EIC,
        "quantity_Measurement_Unit.name": "MAW",
        "currency_Unit.name": "EUR",
        "price_Measurement_Unit.name": "MAW",
        "divisible": "A01" if product.divisible else "A02",
        _PAIR: None,
        "blockBid": "A02" if product.divisible else None,
        _RESERVE_OBJECT: None,
        _DIRECTION: product.direction,
        "marketAgreement.type": "A13",
        _PRODUCT_TYPE: codes.STATIC_PRODUCT_TYPE if static and product.product_type else product.product_type,
    }


def _write_bid(series: Element, bid: Bid, product: ProductCodes) -> None:
    add(series, "mRID", bid.mrid)
    own = {_PAIR: bid.pair_id, _RESERVE_OBJECT: bid.reserve_object}
    for name, value in (_series_fields(product, static=bid.static) | own).items():
        if value and name == _RESERVE_OBJECT:
            add(series, name, value, codingScheme="NFI")
        elif value:
            (add_eic if value == codes.FINLAND_EIC else add)(series, name, value)
    period = add(series, "Period")
    markup.add_interval(period, "timeInterval", bid.start, bid.start + calendar.HOUR)
    add(period, "resolution", "PT60M")
    point = add(period, "Point")
    add(point, "position", "1")
    add(point, "quantity.quantity", f"{bid.quantity_mw:f}")
    add(point, "price.amount", f"{bid.price_eur_per_mw:f}")
    if bid.group is not None:
        reason = add(series, "Reason")
        add(reason, "code", _VOLUNTARY_IDENTIFICATION)
        add(reason, "text", f"group-{bid.group + 1}")


def _read_bid(series: Node, product: str) -> Bid:
    fallback = product == codes.PAIRED_PRODUCT and series.text("auction.mRID") != CODES[product].auction
    static = series.optional(_PRODUCT_TYPE) == codes.STATIC_PRODUCT_TYPE
    fields = _series_fields(CODES[codes.FALLBACK_PRODUCT if fallback else product], static=static)
    for name, value in fields.items():
        if value:
            series.expect(name, value)
    period = series.one("Period")
    period.expect("resolution", "PT60M", "PT1H")
    start, end = period.interval("timeInterval")
    if end - start != calendar.HOUR:
        raise DocumentError("A bid must cover exactly one hour.")
    point = period.one("Point")
    point.expect("position", "1")
    return Bid(
        mrid=series.identifier("mRID"),
        start=start,
        quantity_mw=point.amount("quantity.quantity"),
        price_eur_per_mw=point.amount("price.amount"),
        reserve_object=series.optional(_RESERVE_OBJECT),
        group=_read_group(series),
        pair_id=series.optional(_PAIR),
        fallback=fallback,
        static=static,
    )


def _read_group(series: Node) -> int | None:
    labels = (
        re.fullmatch(r"group-([1-9]\d{0,5})", one.optional("text") or "") for one in series.all("Reason")
    )
    return next((int(label[1]) - 1 for label in labels if label), None)
