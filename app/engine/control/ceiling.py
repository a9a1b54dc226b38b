"""The largest bid that any dispatch of a fleet could deliver: a linear program."""

from collections.abc import Mapping, Sequence

import cvxpy as cp
import numpy as np

from app.engine.control.loop import plants_on
from app.engine.control.timeline import Obligation, instants_s
from app.engine.errors import EngineError
from app.engine.fleet import Availability, Unit
from app.engine.market import Market

GRID_GROWTH = 0.25


def ceiling_mw(
    market: Market,
    units: Sequence[Unit],
    availability: Availability,
    accepted_share: Mapping[str, float] | None = None,
    *,
    with_tolerance: bool = False,
) -> float:
    """max b  subject to  Σ y(t) ≥ b·Σ w·ρ(t),  τ·y′ + y ≤ p,  ∫ y ≤ E  and  b·Σ w ≤ Σ f·p.

    With `with_tolerance`, the dispatch may stay as far below the requirement as a response that just passes.
    """
    obligation = Obligation(market, accepted_share)
    firm_mw = obligation.firm_limit_mw(units, availability) * obligation.weight
    if firm_mw <= 0:
        return 0.0
    time_s = instants_s(obligation, GRID_GROWTH)
    required = obligation.required(time_s) - (obligation.tolerance if with_tolerance else 0.0)
    # In units of Σ f·p, so that the solver's tolerances mean the same for kW and for GW.
    plants = plants_on(time_s, units, availability.power_mw / firm_mw, availability.energy_mwh / firm_mw)
    power, energy = plants.lasting_mw, plants.energy_mws

    # Too much power is never penalised: a DER that cannot run out is best at full power throughout.
    rationed = energy < power * obligation.duration_s
    total = -np.expm1(-time_s[:, None] / plants.time_constant_s[~rationed]) @ power[~rationed]
    bid = cp.Variable(bounds=[0, 1])
    constraints = []
    if rationed.any():
        output = cp.Variable((len(time_s), int(rationed.sum())), nonneg=True)
        decay = plants.decay[:, rationed]
        constraints = [
            output[0] == 0,
            output[1:] <= cp.multiply(decay, output[:-1]) + (1 - decay) * power[rationed],
            plants.step_s / 2 @ (output[:-1] + output[1:]) <= energy[rationed],
        ]
        total = total + cp.sum(output, axis=1)
    problem = cp.Problem(cp.Maximize(bid), [*constraints, bid * (required / obligation.weight) <= total])
    problem.solve(solver=cp.HIGHS)
    if problem.status != cp.OPTIMAL:
        raise EngineError(f"The ceiling could not be computed: the solver ended as {problem.status}.")
    return float(bid.value) * firm_mw / obligation.weight
