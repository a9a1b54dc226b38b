"""The adaptive controller: participation factors that change in time, so that no DER's power goes unused."""

from collections.abc import Sequence

import numpy as np

from app.engine.arrays import Floats
from app.engine.capability import held_power_mw
from app.engine.control import kernels
from app.engine.control.loop import CONTROL_TIME_CONSTANT_S, Plan, filtered_reference, plants_on
from app.engine.control.roles import role_numbers
from app.engine.control.timeline import Obligation
from app.engine.fleet import Availability, Unit


def plan(
    obligation: Obligation,
    time_s: Floats,
    units: Sequence[Unit],
    availability: Availability,
    bid_mw: float,
    only: Sequence[int] | None = None,
) -> Plan:
    """LPF, BPF and HPF in turn take what remains of the target, in proportion to their envelopes.

    With `only`, the plan holds just those DERs, as members of the whole DVPP.
    """
    fast_mw, lasting_mw = held_power_mw(obligation.market, availability, obligation.accepted_share)
    in_window = time_s[:, None] <= obligation.fast_window_s
    roles = role_numbers(units, availability.energy_mwh)
    # Large fleets have few different time constants.
    time_constants_s, kind = np.unique([unit.time_constant_s for unit in units], return_inverse=True)
    risen = -np.expm1(-time_s[:, None] / time_constants_s)

    def summed_by_role(held_mw: Floats) -> Floats:
        by_kind_mw = np.zeros((len(time_constants_s), kernels.HPF + 1))
        np.add.at(by_kind_mw, (kind, roles), held_mw)
        return np.asarray(np.einsum("tk,kr->tr", risen, by_kind_mw))  # not BLAS, which starts threads

    available_mw = np.where(in_window, summed_by_role(fast_mw), summed_by_role(lasting_mw))
    target_mw = bid_mw * filtered_reference(obligation, time_s, CONTROL_TIME_CONSTANT_S)
    slower_mw = np.cumsum(available_mw, axis=1) - available_mw
    taken_mw = np.clip(target_mw[:, None] - slower_mw, 0, available_mw)
    used = np.divide(taken_mw, available_mw, out=np.zeros_like(taken_mw), where=available_mw > 0)

    wanted = list(range(len(units)) if only is None else only)
    fast_mw, lasting_mw = fast_mw[wanted].astype(float), lasting_mw[wanted].astype(float)
    envelope_mw = np.where(in_window, fast_mw, lasting_mw) * risen.take(kind[wanted], axis=1)
    share_mw = envelope_mw * used.take(roles[wanted], axis=1)
    plants = plants_on(time_s, [units[index] for index in wanted], fast_mw, availability.energy_mwh[wanted])
    plants = plants._replace(lasting_mw=lasting_mw, fast_steps=int(in_window.sum()) - 1)
    reference_mw = share_mw.copy()
    kernels.run_ahead(plants, envelope_mw, reference_mw)
    return Plan(plants, share_mw, reference_mw, feed_forward=True)
