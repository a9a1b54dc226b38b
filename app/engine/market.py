"""The market's rules for one hour, and what follows from them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from app.engine.choices import PenaltyBasis
from app.engine.products import PRODUCTS, Product

DEFAULT_MIN_BID_MW = 1.0


@dataclass(frozen=True)
class Market:
    mix: Mapping[str, int] = field(default_factory=lambda: {"ffr": 1, "fcr_d_up": 1})
    lot_mw: float = 0.1
    min_bid_mw: Mapping[str, float] = field(default_factory=dict)
    penalty_factor: float = 3.0
    penalty_basis: PenaltyBasis = "whole_bid"
    products: Mapping[str, Product] = field(default_factory=lambda: PRODUCTS)

    def weights(self, accepted_share: Mapping[str, float] | None = None) -> dict[str, float]:
        """w·α for each product where that is above 0. α is 1 unless given; nothing is renormalised."""
        parts = sum(self.mix.values())
        shares = accepted_share or {}
        weights = {name: part / parts * shares.get(name, 1.0) for name, part in self.mix.items()}
        return {name: weight for name, weight in weights.items() if weight > 0}

    def price_eur_per_mw(
        self, prices_eur_per_mw: Mapping[str, float], accepted_share: Mapping[str, float] | None = None
    ) -> float:
        """Σ w·α·price."""
        return sum(weight * prices_eur_per_mw[name] for name, weight in self.weights(accepted_share).items())

    def quantities_mw(self, bid_mw: float) -> dict[str, float]:
        """What a bid offers in each product."""
        return {name: round(weight * bid_mw, 9) for name, weight in self.weights().items()}

    @property
    def step_mw(self) -> float:
        """The step of a bid that keeps every product on whole lots; 0 if bids are continuous."""
        return self.lot_mw * (sum(self.mix.values()) // math.gcd(*self.mix.values()))

    @property
    def smallest_bid_mw(self) -> float:
        """The smallest bid above 0: on a step, with every product at its minimum."""
        needed_mw = max(
            self.min_bid_mw.get(name, DEFAULT_MIN_BID_MW) / w for name, w in self.weights().items()
        )
        if self.step_mw == 0:
            return needed_mw
        return max(1, math.ceil(needed_mw / self.step_mw - 1e-9)) * self.step_mw
