"""What is known at the gate besides the scenarios: each DER's terms, and the prices to expect."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Self

from app.engine.choices import HoldingCost, Kind, Side, check_choice, default_holding_cost, default_sides
from app.engine.errors import EngineError
from app.engine.prices import RECENT_DAYS, mean_of_known, recent_price, recent_prices


@dataclass(frozen=True)
class Terms:
    """One DER in one hour."""

    sides: Sequence[Side] = ("up",)
    holding_cost: HoldingCost = 0.0  # a forecast's figure for the hour, or else the DER's own
    capacity_mwh: float | None = None  # of a store

    def __post_init__(self) -> None:
        for side in self.sides:
            check_choice("side", side, Side)
        cost = self.holding_cost
        if cost != "spot" and (isinstance(cost, str) or not 0 <= cost < math.inf):
            raise EngineError(f"A holding cost is a number of 0 or more, or 'spot', not {cost!r}.")

    @classmethod
    def of_kind(
        cls,
        kind: Kind,
        sides: Sequence[Side] | None = None,
        holding_cost: HoldingCost | None = None,
        capacity_mwh: float | None = None,
    ) -> Self:
        """What is not given follows from the kind."""
        check_choice("kind", kind, Kind)
        cost = default_holding_cost(kind) if holding_cost is None else holding_cost
        return cls(tuple(sides or default_sides(kind)), cost, capacity_mwh)

    def cost_eur_per_mw(self, side: Side, spot_eur_per_mwh: float | None) -> float | None:
        """Upward it gives up sales, and downward it must produce even at a negative price.

        Negative prices are rare, so without any spot price only the upward cost is unknown.
        """
        if self.holding_cost != "spot":
            return self.holding_cost
        if spot_eur_per_mwh is None:
            return None if side == "up" else 0.0
        return max(0.0, spot_eur_per_mwh if side == "up" else -spot_eur_per_mwh)


@dataclass(frozen=True)
class Outlook:
    """The prices that are known of one hour before its auction."""

    recent_eur_per_mw: dict[str, tuple[float | None, ...]] = field(default_factory=dict)  # by product and day
    posted_eur_per_mw: dict[str, float] = field(default_factory=dict)  # a forecast replaces the recent days
    spot_eur_per_mwh: float | None = None
    spot_is_recent_mean: bool = False  # the hour's own spot price was missing

    @classmethod
    def at(
        cls,
        start: datetime,
        day_start: datetime,
        clearing_eur_per_mw: Mapping[str, Mapping[datetime, float]],
        spot_eur_per_mwh: Mapping[datetime, float],
        posted_eur_per_mw: Mapping[str, float] | None = None,
    ) -> Self:
        """Of the clearing prices, by product, it reads only the week before the delivery day."""
        recent = {name: recent_prices(known, start, day_start) for name, known in clearing_eur_per_mw.items()}
        stand_in = None if start in spot_eur_per_mwh else recent_price(spot_eur_per_mwh, start, day_start)
        return cls(
            recent, dict(posted_eur_per_mw or {}), spot_eur_per_mwh.get(start, stand_in), stand_in is not None
        )

    def expected_eur_per_mw(self, product: str) -> float | None:
        return self.posted_eur_per_mw.get(product, mean_of_known(self.recent_eur_per_mw.get(product, ())))

    def days(self, products: Collection[str]) -> list[dict[str, float]]:
        """The prices that the hour may have, all as likely. A gap takes the expected price, or else 0."""
        expected = {name: self.expected_eur_per_mw(name) or 0.0 for name in products}
        days: list[dict[str, float]] = [{} for _ in range(RECENT_DAYS)]
        for name in expected.keys() - self.posted_eur_per_mw.keys():
            for day, price in zip(days, self.recent_eur_per_mw.get(name, ()), strict=False):
                if price is not None:
                    day[name] = price
        return [expected | day for day in days if day] or [expected]
