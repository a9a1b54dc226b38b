"""DERs as the engine sees them."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.engine.arrays import Floats, Ints
from app.engine.choices import Role


@dataclass(frozen=True)
class Unit:
    """What does not change from hour to hour."""

    name: str
    time_constant_s: float
    firm_share: float = 1.0
    role: Role | None = None  # None: follows from stored energy and speed


@dataclass(frozen=True)
class Availability:
    """Power and energy held for the service. The last axis is the DER; scenarios add one before it."""

    power_mw: Floats
    energy_mwh: Floats  # infinite for a DER that stores none

    def of(self, ders: Sequence[int] | Ints) -> "Availability":
        """That of some DERs only, in the order given."""
        return Availability(self.power_mw.take(ders, axis=-1), self.energy_mwh.take(ders, axis=-1))
