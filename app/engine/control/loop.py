"""What both controllers share: the plants on a time grid, and the target that they split."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.engine.arrays import Floats
from app.engine.capability import SECONDS_PER_HOUR
from app.engine.control import kernels
from app.engine.control.timeline import Obligation
from app.engine.fleet import Unit

CONTROL_TIME_CONSTANT_S = 0.081  # τ_c, the bandwidth of the participation condition


@dataclass(frozen=True)
class Plan:
    """What a controller asks of each DER for one bid. Arrays in time are (instants, DERs)."""

    plants: kernels.Plants
    share_mw: Floats  # m(t)·b·Y(t)
    reference_mw: Floats  # what the DER's own loop follows: its share, or more where it runs ahead
    feed_forward: bool


def filtered_reference(obligation: Obligation, time_s: Floats, time_constant_s: float) -> Floats:
    """Σ w·Y(t) through 1/(τ·s + 1), per MW bid."""
    start, end = obligation.reference(time_s[:-1], "after"), obligation.reference(time_s[1:], "before")
    return kernels.lag(start, end, np.diff(time_s), float(time_constant_s))


def plants_on(time_s: Floats, units: Sequence[Unit], power_mw: Floats, energy_mwh: Floats) -> kernels.Plants:
    """Plants that may use their whole power until their energy runs out."""
    step_s = np.diff(time_s)
    time_constant_s = np.array([unit.time_constant_s for unit in units], dtype=float)
    limit_mw = np.array(power_mw, dtype=float)
    decay = np.exp(-step_s[:, None] / time_constant_s)
    return kernels.Plants(
        step_s, time_constant_s, decay, limit_mw, limit_mw, 0, energy_mwh * SECONDS_PER_HOUR
    )


def close_loop(plan: Plan) -> tuple[Floats, Floats]:
    """Each DER's output (instants, DERs) in MW, and the energy that it spent in MWh."""
    output_mw = np.empty(plan.reference_mw.shape)
    spent_mws = np.empty_like(plan.plants.energy_mws)
    no_floor = np.full(len(output_mw), -np.inf)
    steps = len(output_mw) - 1
    kernels.track(
        plan.plants, plan.reference_mw, 1.0, plan.feed_forward, no_floor, steps, output_mw, spent_mws
    )
    return output_mw, spent_mws / SECONDS_PER_HOUR
