"""Reserve products as data: what one MW sold must do after an activation at t = 0."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

from app.engine.choices import Side, check_choice
from app.engine.errors import EngineError

# (time_s, MW per MW sold): straight between points, and 0 after the last. A repeated time is a jump.
Curve = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Product:
    name: str
    label: str
    reference: Curve  # Y(t), what the controller aims for
    required: Curve  # ρ(t), the edge of the penalty region
    duration_s: float
    fast: bool = False  # stored energy goes to a fast product's window first
    side: Side = "up"
    passes_to: str | None = None  # in a combination bid, the product in which unbought MW are offered next

    def __post_init__(self) -> None:
        check_choice("side", self.side, Side)
        for what, curve in (("required", self.required), ("reference", self.reference)):
            object.__setattr__(self, what, tuple(map(tuple, curve)))  # lists would make it unhashable
            if not all(0 <= number < math.inf for point in curve for number in point):
                raise EngineError(f"The {what} curve of {self.name} needs numbers of 0 or more.")
            if any(later < time_s for (time_s, _), (later, _) in pairwise(curve)):
                raise EngineError(f"The times of the {what} curve of {self.name} must not fall.")
            if not any(
                end > start and (at_start or at_end) for (start, at_start), (end, at_end) in pairwise(curve)
            ):
                raise EngineError(f"The {what} curve of {self.name} must be above 0 for some time.")
        if self.duration_s < self.required[-1][0]:
            raise EngineError(f"The duration of {self.name} must reach to the end of its required curve.")


FFR = Product(
    name="ffr",
    label="FFR",
    reference=((0, 1), (5, 1), (10, 0)),
    required=((0, 0), (1, 0), (1, 1), (5, 1), (10, 0)),
    duration_s=10,
    fast=True,
    passes_to="fcr_d_up",
)
FCR_D_UP = Product(
    name="fcr_d_up",
    label="FCR-D up",
    reference=((0, 0), (7.5, 1), (7.5, 0.86), (30, 1.05), (30, 1), (1200, 1)),
    required=((0, 0), (7.5, 0.86), (30, 1), (1200, 1)),
    duration_s=1200,
)
FCR_D_DOWN = replace(FCR_D_UP, name="fcr_d_down", label="FCR-D down", side="down")
PRODUCTS: Mapping[str, Product] = {product.name: product for product in (FFR, FCR_D_UP, FCR_D_DOWN)}
UPWARD_PRODUCTS = tuple(name for name, product in PRODUCTS.items() if product.side == "up")
