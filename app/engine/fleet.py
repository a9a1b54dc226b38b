"""DERs as the engine sees them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from app.engine.arrays import Floats, Ints
from app.engine.choices import Role, check_choice
from app.engine.errors import EngineError


@dataclass(frozen=True)
class Unit:
    """What does not change from hour to hour."""

    name: str
    time_constant_s: float
    firm_share: float = 1.0
    role: Role | None = None  # None: follows from stored energy and speed

    def __post_init__(self) -> None:
        if self.role is not None:
            check_choice("role", self.role, Role)
        if not (self.time_constant_s > 0 and 0 <= self.firm_share <= 1):
            raise EngineError(f"{self.name!r} needs a time constant above 0, and a firm share from 0 to 1.")


@dataclass(frozen=True)
class Availability:
    """Power and energy held for the service. The last axis is the DER; scenarios add one before it."""

    power_mw: Floats
    energy_mwh: Floats  # infinite for a DER that stores none

    @classmethod
    def given(cls, power_mw: ArrayLike, energy_mwh: Sequence[object] | None = None) -> "Availability":
        """From plain lists. Energy is None for a DER that stores none, and one row serves all scenarios."""
        try:
            power = np.array(power_mw, dtype=np.float64)
            energy = np.broadcast_to(np.array(energy_mwh, dtype=np.float64), power.shape)
        except ValueError:
            raise EngineError(
                "Power and energy must be numbers, with one for each DER in every row."
            ) from None
        return cls(power, np.where(np.isnan(energy), np.inf, energy))

    def of(self, ders: Sequence[int] | Ints) -> "Availability":
        """That of some DERs only, in the order given."""
        return Availability(self.power_mw.take(ders, axis=-1), self.energy_mwh.take(ders, axis=-1))
