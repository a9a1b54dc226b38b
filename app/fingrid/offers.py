"""From the MW that a pool plans to sell to bids that Fingrid takes."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from itertools import zip_longest
from uuid import uuid4

from app.fingrid.bid_document import Bid
from app.fingrid.codes import CODES, LOT_MW, MAX_BIDS_A_DOCUMENT, PRICE_STEP_EUR

_NOTHING_MW = Decimal("0.0")


@dataclass(frozen=True)
class Limits:
    """One provider's limits in one product, on whole lots."""

    min_bid_mw: Decimal
    max_bid_mw: Decimal | None
    portfolio_mw: Decimal | None

    def shared_with(self, other: "Limits") -> "Limits":
        """The sizes that both parts of a combination bid may have."""
        largest = [size for size in (self.max_bid_mw, other.max_bid_mw) if size is not None]
        return Limits(max(self.min_bid_mw, other.min_bid_mw), min(largest, default=None), None)


def limits_for(
    product: str, min_bid_mw: float = 0, max_bid_mw: float | None = None, portfolio_mw: float | None = None
) -> Limits:
    """A pool's settings can narrow Fingrid's limits, and never widen them."""
    known = CODES[product]
    largest = [known.max_bid_mw, None if max_bid_mw is None else _on_lot(max_bid_mw)]
    return Limits(
        min_bid_mw=max(known.min_bid_mw, _on_lot(min_bid_mw, ROUND_CEILING)),
        max_bid_mw=min((size for size in largest if size is not None), default=None),
        portfolio_mw=None if portfolio_mw is None else _on_lot(portfolio_mw),
    )


def split(planned_mw: float, limits: Limits) -> list[Decimal]:
    """The fewest valid bids that offer as much as can be, and never more than was planned."""
    total = _on_lot(planned_mw)
    smallest, largest = limits.min_bid_mw, total if limits.max_bid_mw is None else limits.max_bid_mw
    if min(total, largest) < smallest:
        return []
    needed = int((total / largest).to_integral_value(ROUND_CEILING))
    count = min(needed, int(total // smallest), MAX_BIDS_A_DOCUMENT)
    parts = []
    for still_to_come in reversed(range(count)):
        parts.append(min(largest, total - still_to_come * smallest).quantize(LOT_MW))
        total -= parts[-1]
    return parts


def new_bids(
    start: datetime,
    planned_mw: float,
    limits: Limits,
    price_eur_per_mw: float,
    fallback_price_eur_per_mw: float | None = None,
) -> list[Bid]:
    """With a fallback price they are combination bids, and each is followed by its FCR-D up part."""
    bids = []
    for quantity_mw in split(planned_mw, limits):
        bid = Bid(str(uuid4()), start, quantity_mw, _on_cent(price_eur_per_mw))
        if fallback_price_eur_per_mw is None:
            bids.append(bid)
        else:
            first, price = replace(bid, pair_id=str(uuid4())), _on_cent(fallback_price_eur_per_mw)
            bids += [first, replace(first, mrid=str(uuid4()), price_eur_per_mw=price, fallback=True)]
    return bids


def revise(earlier: Sequence[Bid], wanted: Sequence[Bid]) -> list[Bid]:
    """Bids that leave exactly the wanted ones standing, whichever of the earlier ones the market holds.

    An hour's earlier identities are reused in order, and those left over are cancelled.
    """
    old, new = _by_kind(earlier), _by_kind(wanted)
    bids: list[Bid] = []
    for kind in sorted(old | new, key=lambda kind: kind[0]):
        for before, after in zip_longest(old.get(kind, ()), new.get(kind, ())):
            if before and after:
                parts = zip(before, after, strict=True)
                bids += [replace(part, mrid=was.mrid, pair_id=was.pair_id) for was, part in parts]
            else:
                bids += after or cancelled(before)
    return bids


def cancelled(bids: Iterable[Bid]) -> list[Bid]:
    return [replace(bid, quantity_mw=_NOTHING_MW) for bid in bids]


def in_documents(bids: Sequence[Bid]) -> list[tuple[Bid, ...]]:
    """At most as many as Fingrid advises in each, and an hour's bids together where they fit in one."""
    documents: list[list[Bid]] = [[]]
    for of_hour in by_start(bids).values():
        for together in [of_hour] if len(of_hour) <= MAX_BIDS_A_DOCUMENT else _whole_bids(of_hour):
            if len(documents[-1]) + len(together) > MAX_BIDS_A_DOCUMENT:
                documents.append([])
            documents[-1] += together
    return [tuple(document) for document in documents if document]


def _whole_bids(bids: Iterable[Bid]) -> list[list[Bid]]:
    """Each plain bid alone, and the two parts of a combination bid together."""
    parts = defaultdict(list)
    for bid in bids:
        parts[bid.pair_id or bid.mrid].append(bid)
    return list(parts.values())


def _by_kind(bids: Iterable[Bid]) -> dict[tuple[datetime, object], list[list[Bid]]]:
    """By what an update cannot change."""
    grouped: dict[tuple[datetime, object], list[list[Bid]]] = defaultdict(list)
    for parts in _whole_bids(bids):
        grouped[parts[0].start, tuple((part.reserve_object, part.static) for part in parts)].append(parts)
    return grouped


def by_start(bids: Iterable[Bid]) -> dict[datetime, list[Bid]]:
    grouped = defaultdict(list)
    for bid in bids:
        grouped[bid.start].append(bid)
    return dict(grouped)


def hourly_mw(bids: Iterable[Bid]) -> dict[datetime, Decimal]:
    return {
        start: sum((bid.quantity_mw for bid in same), _NOTHING_MW) for start, same in by_start(bids).items()
    }


def _on_lot(power_mw: float, rounding: str = ROUND_FLOOR) -> Decimal:
    # Six decimals first, so that a sum such as 2.9999999999999996 stays 3.0.
    return Decimal(f"{power_mw:.6f}").quantize(LOT_MW, rounding)


def _on_cent(price_eur_per_mw: float) -> Decimal:
    return Decimal(f"{price_eur_per_mw:.9f}").quantize(PRICE_STEP_EUR, ROUND_CEILING).copy_abs()
