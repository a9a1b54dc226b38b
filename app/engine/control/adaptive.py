"""The adaptive controller: participation factors that change in time, so that no DER's power goes unused."""

from collections.abc import Sequence

import numpy as np

from app.engine.arrays import Floats
from app.engine.capability import held_power_mw
from app.engine.control import kernels
from app.engine.control.loop import CONTROL_TIME_CONSTANT_S, Plan, filtered_reference, plants_on
from app.engine.control.roles import ROLES, roles_of
from app.engine.control.timeline import Obligation
from app.engine.fleet import Availability, Unit


def plan(
    obligation: Obligation, time_s: Floats, units: Sequence[Unit], availability: Availability, bid_mw: float
) -> Plan:
    """LPF, BPF and HPF in turn take what remains of the target, in proportion to their envelopes."""
    window_s = obligation.fast_window_s
    fast_mw, lasting_mw = held_power_mw(obligation.market, availability, obligation.accepted_share)
    plants = plants_on(time_s, units, availability.power_mw, availability.energy_mwh)._replace(
        fast_mw=fast_mw.astype(float),
        lasting_mw=lasting_mw.astype(float),
        fast_steps=int(np.searchsorted(time_s, window_s)),
    )
    held_mw = np.where(time_s[:, None] <= window_s, fast_mw, lasting_mw)
    envelope_mw = held_mw * -np.expm1(-time_s[:, None] / plants.time_constant_s)

    roles = np.array(roles_of(units, availability.energy_mwh))
    remaining_mw = bid_mw * filtered_reference(obligation, time_s, CONTROL_TIME_CONSTANT_S)
    share_mw = np.zeros_like(envelope_mw)
    for role in ROLES:
        group_mw = envelope_mw[:, roles == role]
        available_mw = group_mw.sum(axis=1)
        taken_mw = np.clip(remaining_mw, 0, available_mw)
        used = np.divide(taken_mw, available_mw, out=np.zeros_like(taken_mw), where=available_mw > 0)
        share_mw[:, roles == role] = group_mw * used[:, None]
        remaining_mw -= taken_mw

    reference_mw = share_mw.copy()
    kernels.run_ahead(plants, envelope_mw, reference_mw)
    return Plan(plants, share_mw, reference_mw, feed_forward=True)
