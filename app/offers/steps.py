"""From asks to at most four price steps."""

import math

import numpy as np

from app.engine.arrays import Floats, Ints
from app.engine.bids import Bidder
from app.engine.capability import TOLERANCE_MW, needed_mw
from app.engine.hour import Dvpp
from app.offers.asks import Asks
from app.offers.offer import Step
from app.offers.pricing import Pricing

MAX_STEPS = 4


def price_steps(pricing: Pricing, asks: Asks, ders: Ints, probabilities: Floats) -> tuple[Step, ...]:
    """The steps of these DERs. Under `shortfall` a pool does best as one DVPP, so each step is one."""
    ders = ders[np.argsort(asks.eur_per_mw[ders], kind="stable")]
    asked = np.maximum(asks.eur_per_mw[ders], pricing.lowest_eur_per_mw)
    lasts = np.flatnonzero(np.append(asked[1:] > asked[:-1], True))  # the last DER at each price
    capability_mw = asks.terms_mw[..., ders].cumsum(axis=2)[..., lasts].min(axis=0)
    bids = Bidder(pricing.market, probabilities).best(capability_mw)
    levels = _adding_enough(bids.bid_mw, pricing.market.smallest_bid_mw)
    if len(levels) > MAX_STEPS:
        keep_first = asks.eur_per_mw[ders[0]] == 0
        kept = _fewer(asked[lasts[levels]], bids.bid_mw[levels], keep_first=keep_first)
        levels = [levels[place] for place in kept]
    steps = []
    for level in levels:
        members = tuple(sorted(ders[: lasts[level] + 1].tolist()))
        bid_mw = float(bids.bid_mw[level])
        supported = capability_mw[:, level] >= needed_mw(bid_mw)
        dvpp = Dvpp.of(members, bid_mw, probabilities[supported], float(bids.expected_mw[level]))
        steps.append(Step(float(asked[lasts[level]]), members, (dvpp,)))
    return tuple(steps)


def _adding_enough(bids_mw: Floats, smallest_mw: float) -> list[int]:
    """An addition under the market's minimum joins the next step. After the last, it is not offered."""
    levels, offered_mw = [], 0.0
    for level, bid_mw in enumerate(bids_mw.tolist()):
        if bid_mw - offered_mw >= max(smallest_mw - TOLERANCE_MW, 2 * TOLERANCE_MW):
            levels.append(level)
            offered_mw = bid_mw
    return levels


def _fewer(prices_eur_per_mw: Floats, bids_mw: Floats, *, keep_first: bool) -> list[int]:
    """The steps to keep: the dearest, and then one by one the step that cuts the price of the most MW most.

    A cut counts by its ratio. By its euros, a few very dear DERs would use up the steps.
    """
    kept = [0] * int(keep_first) + [len(bids_mw) - 1]
    dearness = np.array([math.log1p(price) for price in prices_eur_per_mw.tolist()])
    while len(kept) < MAX_STEPS:
        above = np.searchsorted(kept, np.arange(len(bids_mw)))
        cut = (bids_mw - np.append(0.0, bids_mw[kept])[above]) * (dearness[kept][above] - dearness)
        kept = sorted([*kept, int(cut.argmax())])
    return kept
