"""What a mix of products asks of one MW bid: Σ w·ρ(t), and the instants at which it can bind."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from app.engine.market import Market
from app.engine.products import Curve, Product


@dataclass(frozen=True)
class Checkpoint:
    time_s: float
    required: float  # MW per MW bid
    fast: bool  # tested against P_fast, else against P_lasting


@dataclass(frozen=True)
class Requirement:
    weight: float  # Σ w
    fast_window_s: float  # W
    horizon_s: float  # H
    checkpoints: tuple[Checkpoint, ...]


def requirement(market: Market, accepted_share: Mapping[str, float] | None = None) -> Requirement:
    """Of the products that have weight."""
    return _requirement(
        tuple((w, market.products[name]) for name, w in market.weights(accepted_share).items())
    )


def windows_s(market: Market, accepted_share: Mapping[str, float] | None = None) -> tuple[float, float]:
    """The fast window W and the horizon H."""
    required = requirement(market, accepted_share)
    return required.fast_window_s, required.horizon_s


def checkpoints(market: Market, accepted_share: Mapping[str, float] | None = None) -> list[Checkpoint]:
    """The breakpoints of Σ w·ρ(t). An envelope is concave, so it cannot bind between two of them."""
    return list(requirement(market, accepted_share).checkpoints)


@lru_cache(maxsize=256)
def _requirement(parts: tuple[tuple[float, Product], ...]) -> Requirement:
    curves = [(weight, product.required) for weight, product in parts]
    fast_window_s = max((product.duration_s for _, product in parts if product.fast), default=0.0)
    points = []
    for time_s in sorted({fast_window_s, *(time_s for _, curve in curves for time_s, _ in curve)}):
        before = sum(weight * _limit(curve, time_s, after=False) for weight, curve in curves)
        after = sum(weight * _limit(curve, time_s, after=True) for weight, curve in curves)
        if time_s == fast_window_s:
            points += [Checkpoint(time_s, before, fast=True), Checkpoint(time_s, after, fast=False)]
        else:
            points.append(Checkpoint(time_s, max(before, after), fast=time_s < fast_window_s))
    return Requirement(
        sum(weight for weight, _ in parts),
        fast_window_s,
        max((product.duration_s for _, product in parts), default=0.0),
        tuple(point for point in points if point.required > 0),
    )


def _limit(curve: Curve, time_s: float, *, after: bool) -> float:
    """The curve's value just before or just after an instant. The two differ at a jump."""
    for (start_s, start), (end_s, end) in pairwise(curve):
        if start_s <= time_s < end_s if after else start_s < time_s <= end_s:
            return start + (end - start) * (time_s - start_s) / (end_s - start_s)
    return 0.0
