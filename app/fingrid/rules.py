"""Fingrid's validation rules for a bid document, as its developer portal states them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from app.fingrid import calendar
from app.fingrid.bid_document import Bid, BidDocument
from app.fingrid.codes import LOT_MW, PRICE_STEP_EUR
from app.fingrid.eic import check_eic
from app.fingrid.markup import to_minute
from app.fingrid.offers import Limits, hourly_mw


@dataclass(frozen=True)
class Fault:
    text: str
    bid_mrid: str | None = None  # None if the document as a whole is at fault


def standing_bids(accepted: Iterable[BidDocument], product: str) -> list[Bid]:
    """What stands after these documents, oldest first: an mRID's last word holds, and 0 cancels."""
    latest = {bid.mrid: bid for one in accepted for bid in one.bids if one.product_of(bid) == product}
    return [bid for bid in latest.values() if bid.quantity_mw > 0]


def find_faults(
    document: BidDocument,
    accepted: Sequence[BidDocument],
    limits: Mapping[str, Limits],
    received_at: datetime | None,
) -> list[Fault]:
    """Why the market would reject the document, after those it has accepted for that day.

    Without `received_at` there are no gates.
    """
    same_product = [earlier for earlier in accepted if earlier.product == document.product]
    faults = [Fault(text) for text in _document_faults(document, same_product, received_at)]
    hours = set(calendar.day_hours(document.day))
    known = {bid.mrid: bid for earlier in accepted for bid in earlier.bids}
    uses = Counter(bid.mrid for bid in document.bids)
    for bid in document.bids:
        texts = list(_size_faults(bid, limits[document.product_of(bid)]))
        if bid.start not in hours:
            texts.append("The bid is not for an hour of the document's day.")
        if known.get(bid.mrid, bid).start != bid.start:
            texts.append("A bid's hour cannot change.")
        if known.get(bid.mrid, bid).reserve_object != bid.reserve_object:
            texts.append("A bid's reserve object cannot change.")
        if uses[bid.mrid] > 1:
            texts.append("The bid's mRID appears more than once.")
        faults += [Fault(text, bid.mrid) for text in texts]
    faults += _pair_faults(document)
    for product in dict.fromkeys(document.product_of(bid) for bid in document.bids if bid.quantity_mw):
        limit_mw = limits[product].portfolio_mw
        faults += [
            Fault(f"{total} MW at {to_minute(start)} exceeds the portfolio limit of {limit_mw} MW.")
            for start, total in hourly_mw(standing_bids([*accepted, document], product)).items()
            if limit_mw is not None and total > limit_mw
        ]
    return faults


def _pair_faults(document: BidDocument) -> Iterator[Fault]:
    pairs = defaultdict(list)
    for bid in document.bids:
        if bid.pair_id or bid.fallback:
            pairs[bid.pair_id].append(bid)
    for pair_id, parts in pairs.items():
        if pair_id is None or sorted(part.fallback for part in parts) != [False, True]:
            yield Fault("A combination bid links exactly one FFR bid with one FCR bid.", parts[0].mrid)
        elif len({(part.start, part.quantity_mw) for part in parts}) > 1:
            yield Fault("The parts of a combination bid must have the same hour and quantity.", parts[0].mrid)


def _document_faults(
    document: BidDocument, accepted: Sequence[BidDocument], received_at: datetime | None
) -> Iterator[str]:
    try:
        check_eic(document.sender_eic)
    except ValueError as error:
        yield f"The sender is unknown: {error}."
    if any(earlier.mrid == document.mrid for earlier in accepted):
        yield "The document's mRID has been used before."
    elif any(earlier.created_at >= document.created_at for earlier in accepted):
        yield "The document is not newer than the one before it."
    if received_at is None:
        return
    if received_at >= calendar.gate(document.day, [document.product]):
        yield "The document came after the gate had closed."
    if received_at < calendar.bidding_opens(document.day):
        yield "Bidding for that day has not opened."


def _size_faults(bid: Bid, limits: Limits) -> Iterator[str]:
    if bid.quantity_mw % LOT_MW:
        yield "The quantity has more than one decimal."
    if bid.price_eur_per_mw % PRICE_STEP_EUR:
        yield "The price has more than two decimals."
    if 0 < bid.quantity_mw < limits.min_bid_mw:
        yield f"The quantity is below the minimum of {limits.min_bid_mw} MW."
    if limits.max_bid_mw is not None and bid.quantity_mw > limits.max_bid_mw:
        yield f"The quantity is above the maximum of {limits.max_bid_mw} MW."
