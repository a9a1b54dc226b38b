"""The market's rules for one hour, and what follows from them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

from app.engine.choices import PenaltyBasis, check_choice
from app.engine.errors import EngineError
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
    combination: bool = False  # what a product leaves unbought is offered in the one that it passes to

    def __post_init__(self) -> None:
        check_choice("penalty basis", self.penalty_basis, PenaltyBasis)
        self._check_names(self.min_bid_mw.keys() - PRODUCTS.keys())
        self._check_names(self.mix)
        self._check_names(self.pairs.values())
        sides = {self.products[name].side for name, part in self.mix.items() if part}
        if len(sides) != 1 or min(self.mix.values()) < 0:
            raise EngineError("A mix needs a part above 0, none below, and products of one side only.")

    def _check_names(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.products:
                raise EngineError(f"There is no product {name!r}. Choose from: {', '.join(self.products)}.")

    @cached_property
    def pairs(self) -> dict[str, str]:
        """The products of the mix that go out as combination bids, each with the one that it passes to."""
        if not self.combination:
            return {}
        heirs = {name: self.products[name].passes_to for name, part in self.mix.items() if part}
        return {name: heir for name, heir in heirs.items() if heir}

    @cached_property
    def offered_weights(self) -> dict[str, float]:
        """What 1 MW bid offers in each product. A pair counts in both, though only one can be sold."""
        return self.weights(dict.fromkeys([*self.mix, *self.pairs.values()], 1.0))

    @cached_property
    def continuous(self) -> "Market":
        """The same market without lots or minimums."""
        return replace(self, lot_mw=0.0, min_bid_mw=dict.fromkeys(self.products, 0.0))

    def outcomes(self, accepted_share: Mapping[str, float] | None) -> list[Mapping[str, float]]:
        """The accepted shares that a bid must be fit for: before the auction, each pair either way."""
        if accepted_share is not None:
            return [accepted_share]
        pairs = self.pairs
        unbought = (names for count in range(len(pairs) + 1) for names in combinations(pairs, count))
        return [dict.fromkeys(names, 0.0) for names in unbought]

    def weights(self, accepted_share: Mapping[str, float] | None = None) -> dict[str, float]:
        """w·α for each product where that is above 0. Nothing is renormalised.

        α is the share taken of all that was offered in the product, with the paired parts. Unless it is
        given, the market takes all that it can.
        """
        parts = sum(self.mix.values())
        shares = accepted_share or {}
        self._check_names(shares.keys() - PRODUCTS.keys())
        weights = {name: part / parts * shares.get(name, 1.0) for name, part in self.mix.items()}
        for name, heir in self.pairs.items():
            passed_on = shares.get(heir, max(1 - shares.get(name, 1.0), 0.0))
            weights[heir] = weights.get(heir, 0.0) + self.mix[name] / parts * passed_on
        return {name: weight for name, weight in weights.items() if weight > 0}

    def price_eur_per_mw(
        self, prices_eur_per_mw: Mapping[str, float], accepted_share: Mapping[str, float] | None = None
    ) -> float:
        """Σ w·α·price."""
        return sum(weight * prices_eur_per_mw[name] for name, weight in self.weights(accepted_share).items())

    def quantities_mw(self, bid_mw: float) -> dict[str, float]:
        """What a bid offers in each product, without the second parts of pairs."""
        return {name: round(weight * bid_mw, 9) for name, weight in self.weights().items()}

    @cached_property
    def step_mw(self) -> float:
        """The step of a bid that keeps every product on whole lots; 0 if bids are continuous."""
        return self.lot_mw * (sum(self.mix.values()) // math.gcd(*self.mix.values()))

    @cached_property
    def smallest_bid_mw(self) -> float:
        """The smallest bid above 0: on a step, with every product at its minimum."""
        pairs = self.pairs
        needed_mw = max(
            self.min_bid_mw.get(product, DEFAULT_MIN_BID_MW) / weight
            for name, weight in self.weights().items()
            for product in (name, pairs.get(name, name))
        )
        if self.step_mw == 0:
            return needed_mw
        return max(1, math.ceil(needed_mw / self.step_mw - 1e-9)) * self.step_mw
