"""DERs as the engine sees them."""

from collections.abc import Sequence
from dataclasses import dataclass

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

    def of(self, ders: Sequence[int] | Ints) -> "Availability":
        """That of some DERs only, in the order given."""
        return Availability(self.power_mw.take(ders, axis=-1), self.energy_mwh.take(ders, axis=-1))
