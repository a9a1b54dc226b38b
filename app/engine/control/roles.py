"""Which part of the response a DER takes: the slow (LPF), the middle (BPF) or the fast (HPF)."""

import math
from collections.abc import Sequence

import numpy as np

from app.engine.arrays import Floats, Ints
from app.engine.choices import Role
from app.engine.fleet import Unit

ROLES: tuple[Role, ...] = ("lpf", "bpf", "hpf")  # slowest first; the kernels know a role by its place here
SLOW_FROM_S = 1.0


def role_of(unit: Unit, energy_mwh: float) -> Role:
    """The registered role; else HPF with stored energy, LPF if τ ≥ 1 s, and BPF otherwise."""
    if unit.role is not None:
        return unit.role
    if math.isfinite(energy_mwh):
        return "hpf"
    return "lpf" if unit.time_constant_s >= SLOW_FROM_S else "bpf"


def roles_of(units: Sequence[Unit], energy_mwh: Floats) -> tuple[Role, ...]:
    return tuple(role_of(unit, energy) for unit, energy in zip(units, energy_mwh.tolist(), strict=True))


def role_numbers(units: Sequence[Unit], energy_mwh: Floats) -> Ints:
    return np.array([ROLES.index(role) for role in roles_of(units, energy_mwh)], dtype=np.int64)
