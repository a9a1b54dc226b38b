"""A post as it was sent: steps of any length, in MW and MWh, not yet checked against the DER."""

from collections.abc import Callable
from dataclasses import dataclass, field

from app.engine.arrays import Floats, Ints
from app.forecasts.schemas.replies import Form, Origin


@dataclass(frozen=True)
class Values:
    """One quantity, with NaN for a gap."""

    array: Floats  # (steps, columns)
    place: Callable[[int, int], str]  # where the sender finds a step and column: "Row 7, column 'p10'"
    if_too_high: str = "If the values are in k{0}, divide them by 1000."  # {0} is W or Wh


@dataclass(frozen=True)
class Reading:
    """How the post was read, for the reply."""

    origin: Origin
    format: str
    columns: list[str]
    unit: str
    timezone: str
    notes: list[str] = field(default_factory=list)
    from_weather: bool = False
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Draft:
    start_s: Ints
    end_s: Ints
    form: Form
    power_mw: Values
    energy_mwh: Values | None
    reading: Reading
    quantile_levels: list[float] | None = None  # rising, one for each column of power
    holding_cost_eur_per_mw: Values | None = None
