"""Generated backtest folders, whose forecasts go wrong in known ways."""

from collections.abc import Callable
from datetime import date, timedelta

import numpy as np

from app.backtest.folder import Folder
from app.backtest.pool import FolderPool
from app.backtest.series import Series
from app.engine.arrays import Floats
from app.engine.products import PRODUCTS
from app.engine.scenarios.past import epoch_hour
from app.files.hourly import hour_starts
from app.fingrid.calendar import day_start

FIRST_DAY = date(2025, 5, 1)
PRICE_EUR_PER_MW = 10.0

# The actual as a share of the rating, from the kind, the weather and its error (both standard normal).
Truth = Callable[[str, Floats, Floats, np.random.Generator], Floats]


def persistent_noise(random: np.random.Generator, hours: int, autocorrelation: float) -> Floats:
    noise = random.standard_normal(hours)
    for hour in range(1, hours):
        noise[hour] = autocorrelation * noise[hour - 1] + np.sqrt(1 - autocorrelation**2) * noise[hour]
    return noise


def power(kind: str, weather: Floats) -> Floats:
    if kind == "pv":
        sun = np.sin((np.arange(len(weather)) % 24 - 5) * np.pi / 14).clip(0)
        return 0.85 * sun.round(6) * (0.2 + 0.8 / (1 + np.exp(-1.5 * weather - 0.7)))
    return (((8 + 2.8 * weather) ** 3 - 3**3) / (12**3 - 3**3)).clip(0, 1)


def even_errors(kind: str, weather: Floats, error: Floats, random: np.random.Generator) -> Floats:
    """The paper's model: normal, and of one size at any level."""
    forecast = power(kind, weather)
    return forecast + (0.065 if kind == "wind" else 0.045 * (forecast > 0)) * error


def weather_errors(kind: str, weather: Floats, error: Floats, random: np.random.Generator) -> Floats:
    """Wrong wind speed or cloud, which matters most on the steep part of the power curve."""
    return power(kind, weather + 0.3 * error)


def outages(kind: str, weather: Floats, error: Floats, random: np.random.Generator) -> Floats:
    """Half of the plant is also lost, in spells that add up to 3% of the hours."""
    lost = persistent_noise(random, len(weather), 0.9) < -1.88
    return weather_errors(kind, weather, error, random) * np.where(lost, 0.5, 1)


def worsening(kind: str, weather: Floats, error: Floats, random: np.random.Generator) -> Floats:
    """Two thirds of the way through, the errors double and turn optimistic."""
    late = np.arange(len(weather)) > len(weather) * 2 / 3
    return weather_errors(kind, weather, np.where(late, 2 * error - 0.5, error), random)


def generated_folder(
    truth: Truth, *, sites: int = 1, history_days: int = 35, days: int = 60, seed: int = 0
) -> Folder:
    """Wind and PV at each site, and the paper's battery. Sites share half of their errors' variance."""
    random = np.random.default_rng(seed)
    count = 24 * (history_days + days)
    hours = epoch_hour(day_start(FIRST_DAY - timedelta(days=history_days))) + np.arange(count)
    no_energy = np.full(count, np.nan)
    ders: list[dict[str, object]] = [
        {"name": "battery", "kind": "battery", "rated_power_mw": 15, "energy_mwh": 5, "firm_share": 0.25}
    ]
    series = [Series(hours, np.full(count, 15.0), no_energy, np.full(count, 15.0), no_energy)]
    for kind, total_mw in (("wind", 21.6), ("pv", 15.0)):
        weather, shared_error = persistent_noise(random, count, 0.97), persistent_noise(random, count, 0.85)
        for site in range(sites):
            error = (shared_error + persistent_noise(random, count, 0.85)) / np.sqrt(2)
            rated_mw = total_mw / sites
            actual_mw = rated_mw * truth(kind, weather, error, random).clip(0, 1)
            ders.append({"name": f"{kind} {site + 1}", "kind": kind, "rated_power_mw": rated_mw})
            series.append(Series(hours, rated_mw * power(kind, weather), no_energy, actual_mw, no_energy))
    market = {"lot_mw": 0, "min_bid_mw": dict.fromkeys(PRODUCTS, 0.05)}
    prices = dict.fromkeys(hour_starts(hours[24 * history_days :]), PRICE_EUR_PER_MW)
    pool = FolderPool.model_validate({"ders": ders, "market": market})
    return Folder(pool, series, dict.fromkeys(PRODUCTS, prices))
