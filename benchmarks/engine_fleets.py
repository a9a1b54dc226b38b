"""Generated days for the engine's benchmarks. No two DERs are the same."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.engine.arrays import Floats
from app.engine.choices import DEFAULT_TIME_CONSTANT_S, Kind, PenaltyBasis
from app.engine.fleet import Availability, Unit
from app.engine.hour import Hour
from app.engine.market import Market
from app.solve.inputs import HourDer, HourInput

SCENARIOS = 25
_KINDS: tuple[Kind, ...] = ("wind", "pv", "battery", "wind", "hydro", "pv", "load")

Draw = Callable[[np.random.Generator, int, int], tuple[list[Unit], Floats, Floats]]


@dataclass(frozen=True)
class Case:
    hour: Hour
    actual: Availability


def _mixed(random: np.random.Generator, ders: int, hour: int) -> tuple[list[Unit], Floats, Floats]:
    """Wind, PV, batteries, hydro and loads of 1 to 20 MW. A kind shares half of its error variance."""
    worlds = SCENARIOS + 1
    shared = {kind: random.normal(size=worlds) for kind in DEFAULT_TIME_CONSTANT_S}
    sun = max(0.0, np.sin((hour - 5) / 15 * np.pi)) if hour <= 20 else 0.0
    level = {"wind": random.uniform(0.1, 0.8), "pv": 0.7 * sun, "battery": 1.0, "hydro": 0.6, "load": 0.5}
    error = {"wind": 0.1, "pv": 0.1 * sun, "battery": 0.0, "hydro": 0.02, "load": 0.08}
    units, power_mw, energy_mwh = [], np.empty((worlds, ders)), np.full((worlds, ders), np.inf)
    for der in range(ders):
        kind, rating_mw = _KINDS[der % len(_KINDS)], 20 ** random.random()
        noise = 0.7 * shared[kind] + 0.7 * random.normal(size=worlds)
        share = level[kind] * random.uniform(0.7, 1.2) + error[kind] * noise
        power_mw[:, der] = rating_mw * np.clip(share, 0, 1)
        if kind == "battery":
            energy_mwh[:, der] = rating_mw * random.uniform(0.1, 0.5) * random.uniform(0.6, 1, worlds)
        time_constant_s = DEFAULT_TIME_CONSTANT_S[kind] * random.uniform(0.7, 1.4)
        units.append(Unit(f"{kind}-{der}", time_constant_s, 0.5 if kind == "battery" else 1.0))
    return units, power_mw, energy_mwh


def _outages(random: np.random.Generator, ders: int, hour: int) -> tuple[list[Unit], Floats, Floats]:
    """Fast units of 2 to 20 MW, each out in 4% of the scenarios. Splitting up often pays."""
    power_mw = 2 * 10 ** random.random(ders) * (random.random((SCENARIOS + 1, ders)) > 0.04)
    units = [Unit(f"unit-{der}", random.uniform(0.1, 0.5)) for der in range(ders)]
    return units, power_mw, np.full(power_mw.shape, np.inf)


def _gusts(random: np.random.Generator, ders: int, hour: int) -> tuple[list[Unit], Floats, Floats]:
    """Wind farms of one size, with large shared errors. Most bids take a risk: hard for the partition."""
    noise = 0.8 * random.normal(size=(SCENARIOS + 1, 1)) + 0.6 * random.normal(size=(SCENARIOS + 1, ders))
    power_mw = 30 * np.clip(random.uniform(0.25, 0.35, ders) + 0.12 * noise, 0, 1)
    units = [Unit(f"wind-{der}", random.uniform(1.5, 2.5)) for der in range(ders)]
    return units, power_mw, np.full(power_mw.shape, np.inf)


FLEETS: dict[str, Draw] = {"mixed": _mixed, "outages": _outages, "gusts": _gusts}


def generated_hour(
    fleet: str, ders: int, hour: int, seed: int = 0, basis: PenaltyBasis = "whole_bid"
) -> Case:
    """The actual availability is one more draw, so some hours fail."""
    units, power_mw, energy_mwh = FLEETS[fleet](np.random.default_rng([seed, ders, hour]), ders, hour)
    scenarios = Availability(power_mw[1:], energy_mwh[1:])
    market = Market(penalty_basis=basis)
    played = Hour(market, tuple(units), scenarios, np.full(SCENARIOS, 1 / SCENARIOS), seed=hour)
    return Case(played, Availability(power_mw[0], energy_mwh[0]))


def as_input(case: Case) -> HourInput:
    """The same hour as `dvpp solve` takes it."""
    scenarios, ders = case.hour.scenarios, []
    for der, unit in enumerate(case.hour.units):
        stores = np.isfinite(case.actual.energy_mwh[der])
        ders.append(
            HourDer(
                name=unit.name,
                time_constant_s=unit.time_constant_s,
                firm_share=unit.firm_share,
                scenarios_mw=scenarios.power_mw[:, der].tolist(),
                scenarios_mwh=scenarios.energy_mwh[:, der].tolist() if stores else None,
                actual_mw=case.actual.power_mw[der],
                actual_mwh=case.actual.energy_mwh[der] if stores else None,
            )
        )
    market, prices = {"penalty_basis": case.hour.market.penalty_basis}, {"ffr": 48.9, "fcr_d_up": 8.0}
    return HourInput(market=market, prices_eur_per_mw=prices, ders=ders, seed=case.hour.seed)
