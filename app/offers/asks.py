"""Each DER's ask: the lowest price at which it does not expect a loss."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from app.engine.arrays import Floats
from app.engine.bids import Bidder
from app.engine.capability import TOLERANCE_MW, limit_terms_mw
from app.engine.choices import MAX_PRICE_EUR_PER_MW
from app.engine.hour import Hour
from app.offers.pricing import Pricing, up_to_a_cent


@dataclass(frozen=True)
class Asks:
    """The pool's DERs on one side with one mix, each on its own. Arrays end in an axis of DERs."""

    terms_mw: Floats  # in each limit of capability and each scenario
    alone_mw: Floats  # s: the expected reward, without lots or minimums
    cost_eur: Floats  # expected
    eur_per_mw: Floats  # infinite where no price covers the cost

    def margin_eur(self, pricing: Pricing, days: Sequence[Mapping[str, float]]) -> Floats:
        """The mean over the days of max(price − ask, 0), times s."""
        above_ask = np.maximum(pricing.earned_eur_per_mw(self.eur_per_mw, days) - self.eur_per_mw, 0.0)
        return np.asarray(above_ask.mean(axis=0) * self.alone_mw)


def asks_in(hour: Hour, cost_eur_per_mw: Floats) -> Asks:
    """ask = holding cost × mean available power / s, rounded up to a cent."""
    market = hour.market
    terms_mw = limit_terms_mw(market, hour.units, hour.scenarios)
    alone_mw = Bidder(market.continuous, hour.probabilities).best(terms_mw.min(axis=0)).expected_mw
    cost_eur = cost_eur_per_mw * (hour.probabilities[:, None] * hour.scenarios.power_mw).sum(axis=0)
    asked = up_to_a_cent(cost_eur / np.maximum(alone_mw, TOLERANCE_MW))
    uncovered = (cost_eur_per_mw > 0) & ((alone_mw <= TOLERANCE_MW) | (asked > MAX_PRICE_EUR_PER_MW))
    return Asks(terms_mw, alone_mw, cost_eur, np.where(uncovered, np.inf, asked))
