"""Which DERs serve which side, and with how much of their power."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.engine.arrays import Bools, Floats
from app.engine.capability import TOLERANCE_MW
from app.engine.choices import Side
from app.engine.errors import EngineError
from app.engine.hour import Hour
from app.offers.asks import Asks, asks_in
from app.offers.offer import LeftOut, Position
from app.offers.pricing import Pricing
from app.offers.sides import BOTH_SIDES_SHARE, on_side
from app.offers.terms import Outlook, Terms

TIE_EUR = 1e-7


@dataclass(frozen=True, eq=False)
class Candidates:
    """All of the pool's DERs on one side with one mix. Arrays have a value for each DER."""

    pool_hour: Hour
    side: Side
    pricing: Pricing
    days: Sequence[Mapping[str, float]]  # the prices that the hour may have
    priced_by_cost: bool
    allowed: Bools
    cost_eur_per_mw: Floats  # NaN where it is not known
    capacity_mwh: Floats  # infinite for a DER that stores none
    power_share: Floats

    @classmethod
    def of(
        cls,
        hour: Hour,
        side: Side,
        options: Sequence[Pricing],
        terms: Sequence[Terms],
        outlook: Outlook,
        *,
        priced: bool,
    ) -> "Candidates":
        """With the first of the side's mixes, and the days' prices for all of them."""
        if len(terms) != len(hour.units):
            raise EngineError(f"There are terms for {len(terms)} DERs, and the hour has {len(hour.units)}.")
        allowed = np.array([side in each.sides for each in terms])
        capacity_mwh = np.array([each.capacity_mwh or np.inf for each in terms])
        unbounded = allowed & np.isinf(capacity_mwh) & np.isfinite(hour.scenarios.energy_mwh).any(axis=0)
        if side == "down" and unbounded.any():
            name = hour.units[int(unbounded.argmax())].name
            raise EngineError(f"{name!r} stores energy, so it needs a capacity to be offered downward.")
        costs = [each.cost_eur_per_mw(side, outlook.spot_eur_per_mwh) for each in terms]
        days = outlook.days({name for option in options for name in option.floors_eur_per_mw})
        cost_eur_per_mw = np.array(costs, dtype=np.float64)
        return cls(
            hour, side, options[0], days, priced, allowed, cost_eur_per_mw, capacity_mwh, np.ones(len(terms))
        )

    @cached_property
    def hour(self) -> Hour:
        held = on_side(self.side, self.pool_hour.scenarios, self.power_share, self.capacity_mwh)
        return replace(self.pool_hour, market=self.pricing.market, scenarios=held)

    @cached_property
    def asks(self) -> Asks:
        return asks_in(self.hour, np.where(self.knows_cost, self.cost_eur_per_mw, 0.0))

    @cached_property
    def knows_cost(self) -> Bools:
        return np.asarray(~np.isnan(self.cost_eur_per_mw))

    @cached_property
    def able(self) -> Bools:
        if not self.priced_by_cost:
            return self.allowed
        return np.asarray(self.allowed & self.knows_cost & np.isfinite(self.asks.eur_per_mw))

    @cached_property
    def margin_eur(self) -> Floats:
        return np.asarray(self.asks.margin_eur(self.pricing, self.days) * self.knows_cost)

    def sharing_power(self, on_both_sides: Bools) -> "Candidates":
        return replace(self, power_share=np.where(on_both_sides, BOTH_SIDES_SHARE, 1.0))

    def position(self, der: int, *, serving: bool, in_a_step: bool) -> Position:
        left_out: LeftOut | None = None
        if not self.allowed[der]:
            left_out = "not_allowed"
        elif not self.able[der]:
            left_out = "nothing_firm" if self.knows_cost[der] else "no_spot"
        elif not in_a_step:
            left_out = "below_minimum" if serving else "other_side"
        ask = float(self.asks.eur_per_mw[der]) if self.priced_by_cost else 0.0
        return Position(
            ask if self.able[der] else None,
            left_out,
            float(self.power_share[der]),
            float(self.cost_eur_per_mw[der]) if self.knows_cost[der] else None,
            float(self.capacity_mwh[der]) if self.capacity_mwh[der] < np.inf else None,
        )


def seat(up: Candidates, down: Candidates | None) -> list[tuple[Candidates, Bools]]:
    """Each side with the DERs that serve it: a store both, and any other DER that of the higher margin.

    A store that is full or empty has something to sell on one side only, so it keeps all its power for that.
    """
    if down is None:
        return [(up, up.able)]
    either, stores = up.able & down.able, np.isfinite(up.capacity_mwh)
    rises, falls = (side.asks.alone_mw > TOLERANCE_MW for side in (up, down))
    both = either & stores & (rises == falls)
    if ((up.power_share < 1) != both).any():
        up, down = up.sharing_power(both), down.sharing_power(both)
    choosing, upward = either & ~both, rises
    if (choosing & ~stores).any():
        upward = np.where(stores, rises, up.margin_eur > down.margin_eur + TIE_EUR)
    return [(up, up.able & (upward | ~choosing)), (down, down.able & ~(upward & choosing))]
