"""One hour of a pool: what goes into the games, and what comes out.

Values are in MW. Every value is proportional to the hour's price, so callers multiply once.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from app.engine.arrays import Floats
from app.engine.choices import (
    MAX_EXACT_DERS,
    AllocationRule,
    AppliedRule,
    Controller,
    LossSharing,
    check_choice,
)
from app.engine.fleet import Availability, Unit
from app.engine.market import Market


@dataclass(frozen=True)
class Hour:
    """All that is known when the bid is made."""

    market: Market
    units: tuple[Unit, ...]
    scenarios: Availability  # (scenarios, DERs)
    probabilities: Floats
    controller: Controller = "adaptive"
    allocation_rule: AllocationRule = "auto"
    loss_sharing: LossSharing = "by_game"
    seed: int = 0  # for the estimates above the exact limit
    force_estimates: bool = False  # estimate even a pool that is small enough to be exact
    # To check the days that release 1.0 settled: it knew no absentees, and sanctioned all DVPPs apart.
    release_1_0: bool = False

    def __post_init__(self) -> None:
        check_choice("controller", self.controller, Controller)
        check_choice("allocation rule", self.allocation_rule, AllocationRule)
        check_choice("way of sharing losses", self.loss_sharing, LossSharing)

    @classmethod
    def equally_likely(
        cls, market: Market, units: Sequence[Unit], scenarios: Availability, **settings: Any
    ) -> "Hour":
        count = len(scenarios.power_mw)
        return cls(market, tuple(units), scenarios, np.ones(count) / count, **settings)

    @property
    def estimated(self) -> bool:
        return self.force_estimates or len(self.units) > MAX_EXACT_DERS

    @property
    def judged_as_one(self) -> bool:
        """Under `shortfall`, what one DVPP has to spare covers another."""
        return self.market.penalty_basis == "shortfall" and not self.release_1_0

    def of(self, ders: Sequence[int]) -> "Hour":
        """That of some DERs only, in the order given."""
        return replace(self, units=tuple(self.units[der] for der in ders), scenarios=self.scenarios.of(ders))


@dataclass(frozen=True)
class Dvpp:
    """DERs that bid together."""

    members: tuple[int, ...]  # indexes into Hour.units
    bid_mw: float
    reliability: float  # the probability of the scenarios that support the bid
    expected_mw: float  # the probability-weighted reward

    @classmethod
    def of(cls, members: tuple[int, ...], bid_mw: float, supporting: Floats, expected_mw: float) -> "Dvpp":
        """Without float noise. `supporting` has the probability of each scenario that supports the bid."""
        return cls(members, float(f"{bid_mw:.15g}"), round(math.fsum(supporting), 12), expected_mw)

    def within(self, ders: Sequence[int]) -> "Dvpp":
        """The same DVPP in the hour of these DERs only."""
        place = {der: place for place, der in enumerate(ders)}
        return replace(self, members=tuple(place[member] for member in self.members))

    def among(self, ders: Sequence[int]) -> "Dvpp":
        """Back from the hour of these DERs only to the whole pool's."""
        return replace(self, members=tuple(ders[member] for member in self.members))


@dataclass(frozen=True)
class Delivery:
    """A DVPP's bid, tested against actual availability."""

    dvpp: Dvpp
    capability_mw: float | None  # None if the market took nothing
    passed: bool
    reward_mw: float


@dataclass(frozen=True)
class Allocation:
    """A game's value shared out, in the game's own unit."""

    rule: AppliedRule
    reason: str  # a sentence that names no DER and no amount, so that any owner may read it
    payoffs: Floats
    shapley: Floats
    min_excess: float  # the smallest x(S) − v(S) over proper coalitions; 0 for one DER
    min_excess_members: tuple[int, ...]
    in_core: bool
    convex: bool | None  # None where the game is estimated
    half_interval: Floats | None = None  # 95%, of a sampled Shapley value; None where exact


@dataclass(frozen=True)
class Outcome:
    """A forecast or realized game, allocated."""

    total_mw: float  # v(N)
    allocation: Allocation
    standalone_mw: Floats  # v({i})
    without_mw: Floats  # v(N − i)
    values_mw: Floats | None  # by bitmask, with 0 for the empty set; None above MAX_TABLE_DERS
    cause_charges_mw: Floats | None = None  # under by_cause: already taken out of the payoffs


@dataclass(frozen=True)
class Evaluation:
    """An hour after delivery."""

    deliveries: tuple[Delivery, ...]
    realized: Outcome
