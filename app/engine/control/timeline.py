"""The instants of an activation, and the curves that a bid must follow at them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Literal

import numpy as np

from app.engine.arrays import Floats
from app.engine.errors import EngineError
from app.engine.fleet import Availability, Unit
from app.engine.market import Market
from app.engine.products import Curve, Product
from app.engine.requirement import windows_s

TOLERANCE = 0.01  # how far a response may fall below the requirement, as a share of the accepted bid
FIRST_STEP_S = 0.01
SIMULATION_GROWTH = 0.01

Side = Literal["before", "after"]


@dataclass(frozen=True)
class Obligation:
    """What a bid must deliver: each product with its weight w·α. Curves are per MW bid."""

    market: Market
    accepted_share: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        if not self.parts:
            raise EngineError("The market took nothing in this hour, so there is nothing to deliver.")

    @property
    def parts(self) -> list[tuple[Product, float]]:
        weights = self.market.weights(self.accepted_share)
        return [(self.market.products[name], weight) for name, weight in weights.items()]

    @property
    def weight(self) -> float:
        return sum(weight for _, weight in self.parts)

    @property
    def tolerance(self) -> float:
        return TOLERANCE * self.weight

    @property
    def duration_s(self) -> float:
        return windows_s(self.market, self.accepted_share)[1]

    @property
    def fast_window_s(self) -> float:
        return windows_s(self.market, self.accepted_share)[0]

    def firm_limit_mw(self, units: Sequence[Unit], availability: Availability) -> float:
        """Σ f·p / Σ w: no bid above it may be sold, whatever the plants could do."""
        return math.fsum([unit.firm_share for unit in units] * availability.power_mw) / self.weight

    @property
    def corners_s(self) -> Floats:
        """Where a curve bends or jumps, or a product ends."""
        corners_s = {0.0}
        for product, _ in self.parts:
            corners_s |= {product.duration_s, *(time_s for time_s, _ in product.reference + product.required)}
        return np.array(sorted(time_s for time_s in corners_s if time_s <= self.duration_s))

    def reference(self, time_s: Floats, side: Side) -> Floats:
        """Σ w·Y(t), just before or just after each instant."""
        return np.asarray(sum(w * _curve_at(product.reference, time_s, side) for product, w in self.parts))

    def required(self, time_s: Floats) -> Floats:
        """Σ w·ρ(t). Where it jumps, the higher side."""
        return np.maximum(self._required(time_s, "before"), self._required(time_s, "after"))

    def _required(self, time_s: Floats, side: Side) -> Floats:
        return np.asarray(sum(w * _curve_at(product.required, time_s, side) for product, w in self.parts))


def _curve_at(curve: Curve, time_s: Floats, side: Side) -> Floats:
    values = np.zeros(len(time_s))
    for (start_s, start), (end_s, end) in pairwise(curve):
        if end_s > start_s:
            if side == "before":
                inside = (time_s > start_s) & (time_s <= end_s)
            else:
                inside = (time_s >= start_s) & (time_s < end_s)
            values[inside] = start + (end - start) * (time_s[inside] - start_s) / (end_s - start_s)
    return values


@lru_cache(maxsize=64)
def _grid_s(corners_s: tuple[float, ...], growth: float) -> Floats:
    pieces = [np.array(corners_s)]
    for start_s, end_s in pairwise(corners_s):
        count = np.log1p((end_s - start_s) * growth / FIRST_STEP_S) / np.log1p(growth)
        after_s = start_s + FIRST_STEP_S / growth * ((1 + growth) ** np.arange(1, np.ceil(count)) - 1)
        before_s = end_s - FIRST_STEP_S * np.array([8, 4, 2, 1])
        pieces += [after_s[after_s < before_s[0] - FIRST_STEP_S], before_s[before_s > start_s]]
    grid_s = np.unique(np.concatenate(pieces).round(4))
    grid_s.flags.writeable = False
    return grid_s


def instants_s(obligation: Obligation, growth: float = SIMULATION_GROWTH) -> Floats:
    """Every corner, and steps that start at 10 ms after each and lengthen by `growth` as things settle."""
    return _grid_s(tuple(obligation.corners_s), growth).copy()
