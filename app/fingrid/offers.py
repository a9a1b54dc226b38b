"""From the MW that a pool plans to sell to bids that Fingrid takes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from itertools import zip_longest
from uuid import uuid4

from app.fingrid.bid_document import Bid
from app.fingrid.codes import CODES, LOT_MW, PRICE_STEP_EUR
from app.fingrid.errors import DocumentError

MAX_BIDS_AN_HOUR = 2000
_NOTHING_MW = Decimal("0.0")


@dataclass(frozen=True)
class Limits:
    """One provider's limits in one product, on whole lots."""

    min_bid_mw: Decimal
    max_bid_mw: Decimal | None
    portfolio_mw: Decimal | None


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
    if limits.portfolio_mw is not None:
        total = min(total, limits.portfolio_mw)
    smallest, largest = limits.min_bid_mw, total if limits.max_bid_mw is None else limits.max_bid_mw
    if min(total, largest) < smallest:
        return []
    count = min(int((total / largest).to_integral_value(ROUND_CEILING)), int(total // smallest))
    if count > MAX_BIDS_AN_HOUR:
        raise DocumentError(
            f"{total} MW would take {count} bids in one hour, and the limit is {MAX_BIDS_AN_HOUR}. "
            "Set the pool's portfolio_limit_mw."
        )
    parts = []
    for still_to_come in reversed(range(count)):
        parts.append(min(largest, total - still_to_come * smallest).quantize(LOT_MW))
        total -= parts[-1]
    return parts


def revise(
    earlier: Sequence[Bid],
    planned_mw: Mapping[datetime, float],
    price_eur_per_mw: float,
    limits: Limits,
    reserve_object: str | None = None,
) -> tuple[Bid, ...]:
    """Bids that leave exactly the plan standing, whichever of the earlier ones the market holds.

    An hour's earlier mRIDs are reused in order, and those left over are cancelled.
    """
    price = Decimal(f"{price_eur_per_mw:.9f}").quantize(PRICE_STEP_EUR, ROUND_CEILING).copy_abs()
    # An update cannot change a bid's reserve object.
    bids = [replace(old, quantity_mw=_NOTHING_MW) for old in earlier if old.reserve_object != reserve_object]
    by_hour = by_start(old for old in earlier if old.reserve_object == reserve_object)
    for start in sorted({*by_hour, *planned_mw}):
        for old, quantity_mw in zip_longest(by_hour.get(start, ()), split(planned_mw.get(start, 0), limits)):
            if quantity_mw is None:
                bids.append(replace(old, quantity_mw=_NOTHING_MW))
            else:
                bids.append(Bid(old.mrid if old else str(uuid4()), start, quantity_mw, price, reserve_object))
    return tuple(bids)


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
