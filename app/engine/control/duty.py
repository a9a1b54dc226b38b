"""What one DER must do for its DVPP's bid."""

from collections.abc import Mapping
from dataclasses import dataclass

from app.engine.arrays import Floats
from app.engine.by_cause import promised_by
from app.engine.choices import Role
from app.engine.control import adaptive, fixed_filters
from app.engine.control.roles import role_of
from app.engine.control.thinning import drawing_points
from app.engine.control.timeline import Obligation, instants_s
from app.engine.hour import Dvpp, Hour


@dataclass(frozen=True)
class Duty:
    role: Role
    power_mw: float
    energy_mwh: float  # infinite for a DER that stores none
    time_s: Floats
    reference_mw: Floats  # straight between the instants


def duty_of(hour: Hour, dvpp: Dvpp, der: int, accepted_share: Mapping[str, float] | None = None) -> Duty:
    """The DER's part in the weakest scenario that supports the bid: the one that `by_cause` holds it to."""
    obligation = Obligation(hour.market, accepted_share)
    time_s = instants_s(obligation)
    held = promised_by(hour, dvpp).of(dvpp.members)
    units, place = [hour.units[member] for member in dvpp.members], dvpp.members.index(der)
    if hour.controller == "adaptive":
        reference_mw = adaptive.plan(obligation, time_s, units, held, dvpp.bid_mw, [place]).reference_mw[:, 0]
    else:
        asked_mw = fixed_filters.plan(obligation, time_s, units, held, dvpp.bid_mw).reference_mw[:, place]
        reference_mw = asked_mw.clip(0, held.power_mw[place])
    kept = drawing_points(time_s, reference_mw[None])
    power_mw, energy_mwh = float(held.power_mw[place]), float(held.energy_mwh[place])
    return Duty(role_of(units[place], energy_mwh), power_mw, energy_mwh, time_s[kept], reference_mw[kept])
