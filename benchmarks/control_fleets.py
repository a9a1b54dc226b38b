"""The paper's plant, and generated fleets, for the benchmarks of control."""

import numpy as np

from app.engine.fleet import Availability, Unit
from app.engine.hour import Hour
from app.engine.market import Market
from benchmarks.engine_fleets import SCENARIOS, Case
from tests.support.control import BATTERY, PV, WIND, fleet

PAPER_MARKET = Market(lot_mw=0, min_bid_mw={"ffr": 0.05, "fcr_d_up": 0.05})


def paper_plant(battery_mw: float = 15) -> tuple[list[Unit], Availability]:
    """As in the paper's worked hour. The battery lasts 20 minutes at either size."""
    return fleet((PV, 10.3), (WIND, 18.9), (BATTERY, battery_mw, battery_mw / 3))


def paper_day(battery_mw: float = 15) -> list[Case]:
    """A generated day with the paper's ratings and forecast errors. One more draw is the actual."""
    random, cases = np.random.default_rng(0), []
    rating_mw = np.array([15, 21.6, battery_mw])
    for hour in range(24):
        sun = max(0.0, np.sin((hour - 5) / 15 * np.pi))
        level = [0.7 * sun, random.uniform(0.2, 0.9), 1]
        errors = random.normal(size=(SCENARIOS + 1, 3)) * [0.045 * (sun > 0), 0.065, 0]
        power_mw = rating_mw * np.clip(level + errors, 0, 1)
        energy_mwh = np.tile([np.inf, np.inf, battery_mw / 3], (SCENARIOS + 1, 1))
        scenarios, chances = Availability(power_mw[1:], energy_mwh[1:]), np.full(SCENARIOS, 1 / SCENARIOS)
        played = Hour(PAPER_MARKET, (PV, WIND, BATTERY), scenarios, chances, "fixed_filters")
        cases.append(Case(played, Availability(power_mw[0], energy_mwh[0])))
    return cases
