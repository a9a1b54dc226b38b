"""Allocation results, read from either format: by hour (ERRP 5.0) or by bid (CIM 6.4)."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal

from app.fingrid import calendar
from app.fingrid.bid_document import Bid
from app.fingrid.codes import CODES, ProductCodes
from app.fingrid.errors import DocumentError, ForeignDocument
from app.fingrid.markup import Node, canonical_id, to_minute
from app.fingrid.offers import by_start, hourly_mw

HOURLY_NAMESPACE = "urn:entsoe.eu:wgedi:errp:reserveallocationresultdocument:5:0"
HOURLY_ROOT = "ReserveAllocationResultDocument"
BY_BID_NAMESPACE = "urn:iec62325.351:tc57wg16:451-7:reserveallocationresultdocument:6:4"
BY_BID_ROOT = "ReserveAllocationResult_MarketDocument"
BID_REFERENCE = "bid_Original_MarketDocument.bid_BidTimeSeries.mRID"
RESULT_TYPE = "A38"
ACCEPTED, PARTLY_ACCEPTED, NOT_ACCEPTED = "A73", "A72", "B09"


@dataclass(frozen=True)
class Award:
    start: datetime
    accepted_mw: Decimal
    price_eur_per_mw: Decimal | None  # may be absent where nothing was accepted
    bid_mrid: str | None = None


@dataclass(frozen=True)
class Result:
    mrid: str
    revision: int
    created_at: datetime
    sender_eic: str
    receiver_eic: str
    product: str
    day: date
    by_bid: bool
    awards: tuple[Award, ...]
    others: tuple["Result", ...] = ()  # of the same document: an FCR result holds both directions

    @property
    def by_product(self) -> dict[str, "Result"]:
        return {result.product: result for result in (replace(self, others=()), *self.others)}

    @property
    def prices_eur_per_mw(self) -> dict[datetime, Decimal]:
        """An award that bought something names the hour's price. One that did not may say 0 beside it."""
        ranked = sorted(self.awards, key=lambda award: (award.accepted_mw > 0, award.price_eur_per_mw or 0))
        return {award.start: award.price_eur_per_mw for award in ranked if award.price_eur_per_mw is not None}


def read_hourly_result(root: Node) -> Result:
    root.expect("DocumentType", RESULT_TYPE)
    ours = _our_series(
        root.all("AllocationTimeSeries"),
        "BusinessType",
        "Direction",
        lambda known: known.hourly_business_type,
    )
    return _joined(
        Result(
            mrid=root.identifier("DocumentIdentification"),
            revision=root.count("DocumentVersion"),
            created_at=root.instant("CreationDateTime"),
            sender_eic=root.identifier("SenderIdentification"),
            receiver_eic=root.identifier("ReceiverIdentification"),
            product=product,
            day=calendar.day_of(root.interval("ReserveBidTimeInterval")[0]),
            by_bid=False,
            awards=tuple(award for series in all_series for award in _hourly_awards(series)),
        )
        for product, all_series in ours.items()
    )


def read_result_by_bid(root: Node) -> Result:
    root.expect("type", RESULT_TYPE)
    ours = _our_series(
        root.all("TimeSeries"), "businessType", "flowDirection.direction", lambda known: known.business_type
    )
    return _joined(
        Result(
            mrid=root.identifier("mRID"),
            revision=root.count("revisionNumber"),
            created_at=root.instant("createdDateTime"),
            sender_eic=root.identifier("sender_MarketParticipant.mRID"),
            receiver_eic=root.identifier("receiver_MarketParticipant.mRID"),
            product=product,
            day=calendar.day_of(root.interval("reserveBid_Period.timeInterval")[0]),
            by_bid=True,
            awards=tuple(map(_bid_award, all_series)),
        )
        for product, all_series in ours.items()
    )


def find_mismatch(result: Result, standing: Sequence[Bid]) -> str | None:
    """Why the result cannot be the answer to these bids, if it cannot."""
    if not result.by_bid:
        offered = hourly_mw(standing)
        for start, taken_mw in _hourly_sums(result.awards).items():
            if taken_mw > (offered_mw := offered.get(start, 0)):
                return f"It accepts {taken_mw} MW at {to_minute(start)}, where {offered_mw} MW stands."
        return None
    bids = {bid.mrid: bid for bid in standing}
    for award in result.awards:
        bid = bids.get(award.bid_mrid or "")
        if bid is None and award.accepted_mw > 0:
            return f"It accepts the bid {award.bid_mrid}, which does not stand."
        if bid and bid.start != award.start:
            return f"It moves the bid {bid.mrid} to another hour."
        if bid and award.accepted_mw > bid.quantity_mw:
            return (
                f"It accepts {award.accepted_mw} MW of the bid {bid.mrid}, which is for {bid.quantity_mw} MW."
            )
    return None


def accepted_mw(
    results: Iterable[Result], standing: Sequence[Bid], withheld: Collection[str] = ()
) -> dict[datetime, Decimal]:
    """MW accepted in each hour that has bids, by the last of the results that speaks of it.

    An hour is left out until it is known whole: a bid that no result names is not taken as refused.
    Only the `withheld` need not be named: their pair was sold as FFR, so they never came to this auction.
    """
    bids_by_hour = by_start(standing)
    by_mrid: dict[str | None, Decimal] = dict.fromkeys(withheld, Decimal(0))
    by_hour = {
        start: Decimal(0) for start, bids in bids_by_hour.items() if all(bid.mrid in by_mrid for bid in bids)
    }
    for result in results:
        if not result.by_bid:
            by_hour |= _hourly_sums(result.awards)
            continue
        by_mrid |= {award.bid_mrid: award.accepted_mw for award in result.awards}
        for start in {award.start for award in result.awards} & bids_by_hour.keys():
            if all(bid.mrid in by_mrid for bid in bids_by_hour[start]):
                by_hour[start] = sum((by_mrid[bid.mrid] for bid in bids_by_hour[start]), Decimal(0))
    return {start: taken_mw for start, taken_mw in by_hour.items() if start in bids_by_hour}


def accepted_by_bid_mw(
    results: Sequence[Result], standing: Sequence[Bid], withheld: Collection[str] = ()
) -> dict[str, Decimal]:
    """By mRID, in the hours whose `accepted_mw` the results account for bid by bid."""
    named: dict[str | None, Decimal] = dict.fromkeys(withheld, Decimal(0))
    named |= {award.bid_mrid: award.accepted_mw for result in results for award in result.awards}
    bids_by_hour, taken = by_start(standing), dict[str, Decimal]()
    for start, total_mw in accepted_mw(results, standing, withheld).items():
        known = {bid.mrid: named[bid.mrid] for bid in bids_by_hour[start] if bid.mrid in named}
        if len(known) == len(bids_by_hour[start]) and sum(known.values()) == total_mw:
            taken |= known
    return taken


def _hourly_sums(awards: Iterable[Award]) -> dict[datetime, Decimal]:
    sums: dict[datetime, Decimal] = {}
    for award in awards:
        sums[award.start] = sums.get(award.start, 0) + award.accepted_mw
    return sums


def _our_series(
    series: list[Node], type_field: str, direction_field: str, business_type: Callable[[ProductCodes], str]
) -> dict[str, list[Node]]:
    """By product. An FCR result may also hold FCR-N, which we do not sell."""
    products = {(business_type(known), known.direction): name for name, known in CODES.items()}
    found: dict[str, list[Node]] = {}
    for one in series:
        if product := products.get((one.text(type_field), one.text(direction_field))):
            found.setdefault(product, []).append(one)
    if not found:
        raise ForeignDocument("The result is for no product that we sell: it has neither FFR nor FCR-D.")
    if len({CODES[product].auction for product in found}) > 1:
        raise DocumentError("The result mixes FFR and FCR-D, which Fingrid sends apart.")
    return found


def _hourly_awards(series: Node) -> Iterator[Award]:
    series.expect("MeasureUnitQuantity", "MAW")
    series.expect("Currency", "EUR")
    seen = set()
    for period in series.all("Period"):
        period.expect("Resolution", "PT1H", "PT60M")
        first, end = period.interval("TimeInterval")
        for point in period.all("Interval"):
            start = first + (point.count("Pos") - 1) * calendar.HOUR
            if start >= end or start in seen:
                raise DocumentError(f"Position {point.count('Pos')} is repeated, or lies outside its period.")
            seen.add(start)
            yield Award(
                start, point.amount("Qty"), point.amount("Price") if point.optional("Price") else None
            )


def _bid_award(series: Node) -> Award:
    series.expect("quantity_Measurement_Unit.name", "MAW")
    series.expect("currency_Unit.name", "EUR")
    period = series.one("Period")
    period.expect("resolution", "PT60M", "PT1H")
    point = period.one("Point")
    mrid, quantity_mw = canonical_id(series.identifier(BID_REFERENCE)), point.amount("quantity")
    if quantity_mw > 0 and any(reason.text("code") == NOT_ACCEPTED for reason in series.all("Reason")):
        raise DocumentError(f"The bid {mrid} is marked as not accepted, yet has {quantity_mw} MW accepted.")
    start = period.interval("timeInterval")[0] + (point.count("position") - 1) * calendar.HOUR
    return Award(
        start, quantity_mw, point.amount("price.amount") if point.optional("price.amount") else None, mrid
    )


def _joined(results: Iterable[Result]) -> Result:
    first, *others = map(_checked, results)
    return replace(first, others=tuple(others))


def _checked(result: Result) -> Result:
    if result.by_bid and len({award.bid_mrid for award in result.awards}) < len(result.awards):
        raise DocumentError("The result names one bid twice.")
    if not result.awards:
        raise DocumentError("The result has no hours.")
    hours, prices = set(calendar.day_hours(result.day)), result.prices_eur_per_mw
    for award in result.awards:
        if award.start not in hours:
            raise DocumentError(f"{to_minute(award.start)} is not an hour of the delivery day {result.day}.")
        if award.accepted_mw > 0 and award.price_eur_per_mw is None:
            raise DocumentError(f"Capacity is accepted at {to_minute(award.start)} without a price.")
        if award.accepted_mw > 0 and award.price_eur_per_mw != prices[award.start]:
            raise DocumentError(f"The result has two prices at {to_minute(award.start)}.")
    return result
