"""Hours and games for the engine's tests."""

import numpy as np

from app.engine.fleet import Availability, Unit
from app.engine.hour import Hour
from app.engine.market import Market

CONTINUOUS = Market(lot_mw=0, min_bid_mw={"ffr": 0, "fcr_d_up": 0})


def available(power_mw, energy_mwh=np.inf):
    power_mw = np.array(power_mw, dtype=float)
    return Availability(power_mw, np.broadcast_to(np.array(energy_mwh, dtype=float), power_mw.shape).copy())


def hour_of(scenarios_mw, market=CONTINUOUS, energy_mwh=np.inf, time_constants_s=0.01, **settings):
    """Rows are scenarios, equally likely. The DERs are so fast that capability is the sum of their power."""
    scenarios = available(scenarios_mw, energy_mwh)
    count, ders = scenarios.power_mw.shape
    taus = np.broadcast_to(time_constants_s, ders).tolist()
    units = tuple(Unit(f"der-{der}", tau) for der, tau in enumerate(taus))
    return Hour(market, units, scenarios, np.full(count, 1 / count), **settings)


def random_hour(seed, ders, **settings):
    """An hour and its actuals. The seeds cover every market rule, outages, stores and round numbers."""
    random = np.random.default_rng(seed)
    market = Market(
        mix=[{"ffr": 1, "fcr_d_up": 1}, {"ffr": 1}, {"fcr_d_up": 1}, {"ffr": 2, "fcr_d_up": 6}][seed % 4],
        lot_mw=random.choice([0, 0.25, 1]),
        min_bid_mw=dict.fromkeys(["ffr", "fcr_d_up"], random.choice([0, 0.5, 2])),
        penalty_factor=random.choice([0, 0.5, 1, 3]),
        penalty_basis="shortfall" if seed % 5 == 0 else "whole_bid",
    )
    count = int(random.choice([1, 4, 8, 12]))
    shape = (count + 1, ders)
    power_mw = random.uniform(1, 6, ders) * random.uniform(0.6, 1, shape) * (random.random(shape) > 0.1)
    power_mw = power_mw.round(0 if seed % 3 == 0 else 3)
    stores = random.random(ders) < 0.3
    energy_mwh = np.where(
        stores, 10 ** random.uniform(-2.5, 0.5, ders) * random.uniform(0.5, 1, shape), np.inf
    )
    weights = random.integers(0, 4, count) + np.eye(count)[0] if seed % 2 else np.ones(count)
    units = tuple(
        Unit(f"der-{der}", random.choice([0.02, 0.02, 0.3, 1.5, 8]), random.choice([1, 1, 0.5]))
        for der in range(ders)
    )
    hour = Hour(
        market, units, Availability(power_mw[1:], energy_mwh[1:]), weights / weights.sum(), **settings
    )
    return hour, Availability(power_mw[0], energy_mwh[0])


def random_game(seed, players):
    """Few distinct values, so that many coalitions tie: the case that breaks a careless nucleolus."""
    sizes = np.bitwise_count(np.arange(2**players)).astype(int)
    values = np.random.default_rng(seed).integers(0, 1 + (2, 4, 50)[seed % 3] * sizes).astype(float)
    values[-1] = max(values[-1], values[sizes == 1].sum() + seed % 4)
    return values
