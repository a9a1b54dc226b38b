"""What scenarios are made from, and what comes out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from app.engine.arrays import Bools, Floats, Ints
from app.engine.choices import Kind, PriorErrors

HISTORY_DAYS = 60  # before the day's start; anything older is ignored
MIN_HISTORY_DAYS = 14  # from these on, a DER's own errors are all that counts
WEATHER_KINDS: tuple[Kind, ...] = ("pv", "wind")


@dataclass(frozen=True)
class ScenarioOptions:
    """The pool's settings that bear on its scenarios."""

    prior_errors: PriorErrors = "realistic"  # of wind and PV that have no record yet
    sells_down: bool = False  # then a store that was fuller than promised has fallen short too


DEFAULT_OPTIONS = ScenarioOptions()


@dataclass(frozen=True)
class HourForecast:
    """The forecast in effect for one hour. With neither members nor quantiles it is a single value."""

    power_mw: float  # the single value, or the median
    members_mw: Sequence[float] | None = None
    quantiles_mw: Mapping[float, float] | None = None  # by level, between 0 and 1
    energy_mwh: float | None = None  # None: the DER's registered energy


@dataclass(frozen=True)
class History:
    """Past hours of one DER, in any order. An hour that is left out, or has a NaN, is a gap."""

    epoch_hours: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # Unix time of the start / 3600
    forecast_mw: Floats = field(default_factory=lambda: np.empty(0))  # the single value, or the median
    actual_mw: Floats = field(default_factory=lambda: np.empty(0))
    # The outermost members or quantiles; NaN for a single value.
    lowest_mw: Floats | None = None
    highest_mw: Floats | None = None
    forecast_mwh: Floats | None = None  # NaN: the DER's registered energy
    actual_mwh: Floats | None = None  # NaN: not measured


@dataclass(frozen=True)
class DerOutlook:
    """All that is known of one DER for one delivery day."""

    kind: Kind
    rated_power_mw: float
    energy_mwh: float | None  # as registered; None if it stores none
    forecasts: Sequence[HourForecast | None]  # one for each hour of the day
    history: History = field(default_factory=History)
    firm_share: float = 1.0  # its weight in the pool's sum


@dataclass(frozen=True)
class DayScenarios:
    power_mw: Floats  # (hours, scenarios, DERs)
    energy_mwh: Floats  # the same shape; infinite for a DER that stores none
    has_forecast: Bools  # (hours, DERs); an hour without one counts as 0
    methods: list[str]  # by DER, as docs/scenarios.md names them; several are joined by "+"


def needs_history(kind: Kind, forecasts: Sequence[HourForecast | None]) -> bool:
    """Whether this DER's history can change the scenarios. For any kind, it can if there is a forecast."""
    return any(forecasts)
