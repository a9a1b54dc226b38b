"""ReserveBid_MarketDocument 7.4: one product's bids for one delivery day."""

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


@dataclass(frozen=True)
class Bid:
    mrid: str
    start: datetime
    quantity_mw: Decimal  # 0 cancels the bid
    price_eur_per_mw: Decimal
    reserve_object: str | None = None  # Fingrid's national code for what is offered


@dataclass(frozen=True)
class BidDocument:
    mrid: str
    product: str
    day: date
    sender_eic: str
    created_at: datetime
    bids: tuple[Bid, ...]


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
    fields = _series_fields(product)
    for bid in document.bids:
        _write_bid(add(root, "Bid_TimeSeries"), bid, fields)
    return markup.serialise(root, simulated=simulated)


def read_bid_document(content: bytes) -> BidDocument:
    """Checks the form and the codes. `rules.find_faults` checks what is offered, and when."""
    root = markup.parse(content)
    if (root.namespace, root.name) != (NAMESPACE, ROOT):
        raise DocumentError(f"The document is not a {ROOT} of version 7.4.")
    by_process = {product.process: name for name, product in reversed(list(CODES.items()))}
    root.expect("process.processType", *by_process)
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
    product = by_process[root.text("process.processType")]
    fields = _series_fields(CODES[product])
    bids = tuple(_read_bid(series, fields) for series in root.all("Bid_TimeSeries"))
    created_at = root.instant("createdDateTime")
    return BidDocument(root.identifier("mRID"), product, day, sender_eic, created_at, bids)


def _series_fields(product: ProductCodes) -> dict[str, str]:
    """What every bid of the product says, in the schema's order."""
    fields = {
        "auction.mRID": product.auction,
        "businessType": product.business_type,
        "acquiring_Domain.mRID": codes.FINLAND_EIC,
        "connecting_Domain.mRID": codes.FINLAND_EIC,
        "quantity_Measurement_Unit.name": "MAW",
        "currency_Unit.name": "EUR",
        "price_Measurement_Unit.name": "MAW",
        "divisible": "A01" if product.divisible else "A02",
        "blockBid": "A02" if product.divisible else None,
        "flowDirection.direction": product.direction,
        "marketAgreement.type": "A13",
        "standard_MarketProduct.marketProductType": product.product_type,
    }
    return {name: value for name, value in fields.items() if value}


def _write_bid(series: Element, bid: Bid, fields: dict[str, str]) -> None:
    add(series, "mRID", bid.mrid)
    for name, value in fields.items():
        if name == "flowDirection.direction" and bid.reserve_object:
            add(series, _RESERVE_OBJECT, bid.reserve_object, codingScheme="NFI")
        (add_eic if value == codes.FINLAND_EIC else add)(series, name, value)
    period = add(series, "Period")
    markup.add_interval(period, "timeInterval", bid.start, bid.start + calendar.HOUR)
    add(period, "resolution", "PT60M")
    point = add(period, "Point")
    add(point, "position", "1")
    add(point, "quantity.quantity", f"{bid.quantity_mw:f}")
    add(point, "price.amount", f"{bid.price_eur_per_mw:f}")


def _read_bid(series: Node, fields: dict[str, str]) -> Bid:
    for name, value in fields.items():
        series.expect(name, value)
    period = series.one("Period")
    period.expect("resolution", "PT60M", "PT1H")
    start, end = period.interval("timeInterval")
    if end - start != calendar.HOUR:
        raise DocumentError("A bid must cover exactly one hour.")
    point = period.one("Point")
    point.expect("position", "1")
    quantity_mw, price = point.amount("quantity.quantity"), point.amount("price.amount")
    return Bid(series.identifier("mRID"), start, quantity_mw, price, series.optional(_RESERVE_OBJECT))
