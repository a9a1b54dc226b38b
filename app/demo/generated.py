"""Generated forecasts, actuals and prices for the paper's plant. Nothing here was measured."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from app.engine.arrays import Floats

WIND_MW, PV_MW, BATTERY_MW, BATTERY_MWH = 21.6, 15.0, 15.0, 5.0
_SEED = 2025
_FRONT_HOURS = 90  # from one windy spell to the next, so that every week has some


@dataclass(frozen=True)
class Generated:
    """Hourly series."""

    forecast_mw: dict[str, Floats]  # by kind
    actual_mw: dict[str, Floats]
    prices_eur_per_mw: dict[str, Floats]  # by product, and `spot` in €/MWh


def generate(start: datetime, hours: int) -> Generated:
    """Spring-like weather, with forecast errors of about the size that the paper reports."""
    random = np.random.default_rng(_SEED)

    def wander(memory: float) -> Floats:
        """AR(1) with a standard deviation of 1."""
        values = random.standard_normal(hours)
        for hour in range(1, hours):
            values[hour] = memory * values[hour - 1] + np.sqrt(1 - memory**2) * values[hour]
        return values

    utc_hour = (start.hour + np.arange(hours)) % 24 + 0.5
    sun = np.clip(np.cos((utc_hour - 10.3) * np.pi / 14), 0, None) * (abs(utc_hour - 10.3) < 7)
    fronts = np.sin(2 * np.pi * np.arange(hours) / _FRONT_HOURS)
    wind = 1 / (1 + np.exp(-0.8 - 1.3 * fronts - 0.7 * wander(0.97)))
    pv = sun * np.clip(0.62 + 0.14 * wander(0.95), 0.1, 0.85)
    actual_wind = np.clip(wind + 0.065 * wander(0.85) * 4 * wind * (1 - wind), 0, 1)
    actual_pv = np.clip(pv + 0.06 * wander(0.7) * sun, 0, 1)
    # Fingrid buys FFR when inertia is low, which is mostly on windy nights.
    ffr = np.where(wander(0.9) + 2 * wind - sun > -0.3, 24 * np.exp(0.4 * wander(0.9)), 0)
    prices = {
        "ffr": ffr,
        "fcr_d_up": 12 * np.exp(0.6 * wander(0.9)),
        "fcr_d_down": 6 * np.exp(0.45 * wander(0.9)),
        "spot": 80 - 95 * wind - 30 * pv + 8 * wander(0.9),  # wind and sun make energy cheap, or worse
    }
    return Generated(
        forecast_mw={"wind": (WIND_MW * wind).round(3), "pv": (PV_MW * pv).round(3)},
        actual_mw={
            "wind": (WIND_MW * actual_wind).round(3),
            "pv": (PV_MW * actual_pv).round(3),
            "battery": np.full(hours, BATTERY_MW),
        },
        prices_eur_per_mw={name: values.round(2) for name, values in prices.items()},
    )
