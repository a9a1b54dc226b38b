"""From a run's offers to the bids that Fingrid takes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import groupby

from app.bidding.runs import HourPlan, PlannedRun
from app.fingrid.bid_document import Bid
from app.fingrid.codes import CODES, FALLBACK_PRODUCT
from app.fingrid.offers import Limits, limits_for, new_bids
from app.offers import offer as planned
from app.offers.offer import Offer
from app.registry.schemas.pools import PoolSettings


def limits_of(settings: PoolSettings) -> dict[str, Limits]:
    return {
        product: limits_for(
            product,
            settings.market.min_bid_mw[product],
            settings.max_bid_mw.get(product),
            settings.portfolio_limit_mw.get(product),
        )
        for product in CODES
    }


def group_of(bid: planned.Bid) -> int:
    """What tells an offer's bids apart at the market: the DVPP under `whole_bid`, and else the step."""
    return bid.step if bid.dvpp is None else bid.dvpp


def within_portfolio(offer: Offer, limits_mw: Mapping[str, float]) -> list[planned.Bid]:
    """The cheapest steps come first. Within a step all bids are cut alike, and a pair as one."""
    left_mw, cut = dict(limits_mw), []
    for _, step in groupby(offer.bids, key=lambda bid: bid.step):
        bids = list(step)
        wanted_mw = {name: sum(bid.mw for bid in bids if bid.product == name) for name in left_mw}
        shares: dict[str | None, float] = {
            name: max(left_mw[name], 0.0) / mw for name, mw in wanted_mw.items() if mw and mw > left_mw[name]
        }
        for bid in bids:
            cut.append(
                replace(bid, mw=bid.mw * min(shares.get(bid.product, 1), shares.get(bid.paired_with, 1)))
            )
            if bid.product in left_mw:
                left_mw[bid.product] -= cut[-1].mw
    return cut


def wanted_bids(run: PlannedRun) -> dict[str, list[Bid]]:
    """By the product of the document that carries them."""
    limits, wanted = limits_of(run.pool.settings), dict[str, list[Bid]]()
    for plan in run.hours:
        for offer in plan.offers:
            for product, bid in _bids_of(plan, offer, limits):
                wanted.setdefault(product, []).append(bid)
    return wanted


def _bids_of(plan: HourPlan, offer: Offer, limits: Mapping[str, Limits]) -> Iterator[tuple[str, Bid]]:
    settings = plan.pool.settings
    lines = within_portfolio(offer, settings.portfolio_limit_mw)
    several = len({group_of(line) for line in lines}) > 1
    for place, line in enumerate(lines):
        if line.fallback:
            continue
        sizes, fallback_price = limits[line.product], None
        if line.paired_with:
            sizes, fallback_price = (
                sizes.shared_with(limits[line.paired_with]),
                lines[place + 1].price_eur_per_mw,
            )
        for bid in new_bids(plan.start, line.mw, sizes, line.price_eur_per_mw, fallback_price):
            product = FALLBACK_PRODUCT if bid.fallback else line.product
            terms = replace(
                bid,
                group=group_of(line) if several else None,
                reserve_object=settings.reserve_object.get(product),
                static=settings.fcr_d_type == "static" and CODES[product].product_type is not None,
            )
            yield line.product, terms
