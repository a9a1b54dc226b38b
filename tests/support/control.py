"""Fleets for the tests and benchmarks of control."""

import numpy as np

from app.engine.fleet import Availability, Unit
from app.engine.market import Market

PV, WIND, BATTERY = Unit("pv", 1.5), Unit("wind", 2.0), Unit("battery", 0.1, firm_share=0.25)
MIXES = [(1, 1), (1, 0), (0, 1), (1, 3), (3, 1), (1, 9), (9, 1)]


def market_of(ffr, fcr_d_up):
    return Market(mix={"ffr": ffr, "fcr_d_up": fcr_d_up})


def fleet(*ders):
    """Units and their availability, from (unit, power_mw) or (unit, power_mw, energy_mwh)."""
    power_mw = np.array([der[1] for der in ders], dtype=float)
    energy_mwh = np.array([der[2] if len(der) > 2 else np.inf for der in ders], dtype=float)
    return [der[0] for der in ders], Availability(power_mw, energy_mwh)


def random_case(seed, most_ders=12):
    """A market, an accepted share and a fleet: slow hydro to supercapacitors, some of them off or empty."""
    rng = np.random.default_rng(seed)
    ders = []
    for index in range(rng.integers(1, most_ders + 1)):
        role = rng.choice(["lpf", "bpf", "hpf"]) if rng.random() < 0.15 else None
        firm_share = rng.uniform(0.1, 1) if rng.random() < 0.2 else 1.0
        unit = Unit(f"der {index}", 10 ** rng.uniform(-2, 1.3), firm_share, role)
        power_mw = 10 ** rng.uniform(-1, 1.5) * (rng.random() > 0.05)
        stored_mwh = power_mw * 10 ** rng.uniform(0, 4) / 3600 * (rng.random() > 0.1)
        ders.append((unit, power_mw, stored_mwh if rng.random() < 0.5 else np.inf))
    share = {"ffr": rng.uniform(0.05, 1), "fcr_d_up": rng.uniform(0.05, 1)} if rng.random() < 0.3 else None
    return market_of(*MIXES[seed % len(MIXES)]), share, *fleet(*ders)


def quarter_hour_case(seed):
    """The same for up to eight wind farms, PV plants and batteries that last 15 minutes or more."""
    rng = np.random.default_rng(seed)
    ders = []
    for _ in range(rng.integers(1, 9)):
        power_mw, battery = rng.uniform(0.5, 25), Unit("battery", 0.1, rng.choice([0.25, 1]))
        stored_mwh = power_mw * rng.choice([0.25, 0.3, 1])
        ders.append([(PV, power_mw), (WIND, power_mw), (battery, power_mw, stored_mwh)][rng.integers(3)])
    return market_of(*MIXES[seed % len(MIXES)]), None, *fleet(*ders)
