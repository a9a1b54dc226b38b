"""A run's frozen settings and DERs, and the engine's hour that they make."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Self
from uuid import UUID

import numpy as np
from pydantic import TypeAdapter

from app.bidding.models import BidRun
from app.engine.choices import HoldingCost, Kind, Role, Side
from app.engine.fleet import Availability, Unit
from app.engine.hour import Hour
from app.offers.terms import Terms
from app.platform.schemas import Reply
from app.registry.access import Caller
from app.registry.schemas.pools import PoolSettings


class FrozenDer(Reply):
    id: UUID
    owner_id: UUID
    name: str
    kind: Kind
    rated_power_mw: float
    energy_mwh: float | None
    time_constant_s: float
    firm_share: float
    role: Role | None
    holding_cost: HoldingCost = 0.0
    sides: tuple[Side, ...] = ("up",)
    scenario_method: str = ""


DERS = TypeAdapter(list[FrozenDer])


@dataclass(frozen=True)
class FrozenPool:
    settings: PoolSettings
    ders: list[FrozenDer]

    @classmethod
    def of(cls, run: BidRun) -> Self:
        return cls(PoolSettings.model_validate(run.settings), DERS.validate_python(run.ders))

    @cached_property
    def index_of(self) -> dict[UUID, int]:
        return {der.id: index for index, der in enumerate(self.ders)}

    @cached_property
    def units(self) -> tuple[Unit, ...]:
        return tuple(Unit(der.name, der.time_constant_s, der.firm_share, der.role) for der in self.ders)

    def visible_to(self, caller: Caller) -> dict[int, FrozenDer]:
        """By index: all for staff, and its own for an owner."""
        return {
            i: der for i, der in enumerate(self.ders) if caller.is_staff or der.owner_id == caller.owner_id
        }

    def joined_by(self, others: list[FrozenDer]) -> "FrozenPool":
        return FrozenPool(self.settings, self.ders + others) if others else self

    def terms(self, forecast_costs_eur_per_mw: Mapping[str, float]) -> list[Terms]:
        """In one hour, for which forecasts may give holding costs by DER index."""
        return [
            Terms(der.sides, forecast_costs_eur_per_mw.get(str(index), der.holding_cost), der.energy_mwh)
            for index, der in enumerate(self.ders)
        ]

    def hour(self, start: datetime, scenarios: Availability) -> Hour:
        return Hour(
            market=self.settings.market.to_market(),
            units=self.units,
            scenarios=scenarios,
            probabilities=np.array(self.settings.scenario_probabilities),
            controller=self.settings.controller,
            allocation_rule=self.settings.allocation_rule,
            loss_sharing=self.settings.loss_sharing,
            seed=int(start.timestamp()) // 3600,
        )
