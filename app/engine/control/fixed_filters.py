"""The paper's controller: each DER follows a fixed filter of the reference, whatever the others can do.

It has no formula for its capability, so that is found by simulating each coalition in each scenario.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from app.engine.arrays import Floats, Ints
from app.engine.capability import SECONDS_PER_HOUR
from app.engine.choices import MAX_FIXED_FILTER_DERS
from app.engine.control import kernels
from app.engine.control.loop import (
    CONTROL_TIME_CONSTANT_S,
    Plan,
    filtered_reference,
    plants_on,
)
from app.engine.control.roles import role_numbers
from app.engine.control.timeline import Obligation, instants_s
from app.engine.errors import EngineError
from app.engine.fleet import Availability, Unit
from app.engine.market import Market


def plan(
    obligation: Obligation, time_s: Floats, units: Sequence[Unit], availability: Availability, bid_mw: float
) -> Plan:
    scheme = _Scheme(obligation, time_s, units)
    members = _able(np.arange(len(units)), availability)
    reference_mw = np.zeros((len(time_s), len(units)))
    reference_mw[:, members] = bid_mw * scheme.references(members, availability)
    plants = plants_on(time_s, units, availability.power_mw, availability.energy_mwh)
    return Plan(plants, share_mw=reference_mw, reference_mw=reference_mw, feed_forward=False)


def capability_mw(
    market: Market,
    units: Sequence[Unit],
    availability: Availability,
    accepted_share: Mapping[str, float] | None = None,
) -> float:
    """The largest bid that these DERs, as one DVPP, pass in simulation. Availability is (DERs,)."""
    schemes = _schemes(market, units, accepted_share)
    return min(scheme.capability_mw(np.arange(len(units)), availability) for scheme in schemes)


def capability_table(
    market: Market,
    units: Sequence[Unit],
    availability: Availability,
    accepted_share: Mapping[str, float] | None = None,
) -> Floats:
    """Capability in MW by (bitmask, scenario). Availability is (scenarios, DERs)."""
    schemes = _schemes(market, units, accepted_share)
    scenarios = [
        Availability(*pair) for pair in zip(availability.power_mw, availability.energy_mwh, strict=True)
    ]
    table = np.zeros((1 << len(units), len(scenarios)))
    for mask in range(1, len(table)):
        members = np.flatnonzero(mask >> np.arange(len(units)) & 1)
        known: dict[bytes, float] = {}  # a coalition is often the same in many scenarios
        for k, scenario in enumerate(scenarios):
            state = scenario.power_mw[members].tobytes() + scenario.energy_mwh[members].tobytes()
            if state not in known:
                known[state] = min(scheme.capability_mw(members, scenario) for scheme in schemes)
            table[mask, k] = known[state]
    return table


def _schemes(
    market: Market, units: Sequence[Unit], accepted_share: Mapping[str, float] | None
) -> list["_Scheme"]:
    """One for each outcome that the bid must be able to deliver."""
    obligations = [Obligation(market, share) for share in market.outcomes(accepted_share)]
    return [_Scheme(obligation, instants_s(obligation), units) for obligation in obligations]


def _able(members: Ints, availability: Availability) -> Ints:
    """A DER without power or energy takes no role, so it cannot spoil a coalition."""
    return members[(availability.power_mw[members] > 0) & (availability.energy_mwh[members] > 0)]


class _Scheme:
    """The filters and plants of a fleet, prepared once for all of its coalitions."""

    def __init__(self, obligation: Obligation, time_s: Floats, units: Sequence[Unit]) -> None:
        if len(units) > MAX_FIXED_FILTER_DERS:
            raise EngineError(
                f"The controller fixed_filters simulates every coalition, so it takes at most "
                f"{MAX_FIXED_FILTER_DERS} DERs, not {len(units)}. Use the controller adaptive."
            )
        self._units = units
        self._weight = obligation.weight
        self._floor = obligation.required(time_s) - obligation.tolerance
        self._firm_share = np.array([unit.firm_share for unit in units], dtype=float)
        self._plants = plants = plants_on(time_s, units, np.zeros(len(units)), np.zeros(len(units)))
        once = np.array([filtered_reference(obligation, time_s, tau) for tau in plants.time_constant_s])
        twice = [
            [kernels.lag(row[:-1], row[1:], plants.step_s, tau) for row in once]
            for tau in plants.time_constant_s
        ]
        target = filtered_reference(obligation, time_s, CONTROL_TIME_CONSTANT_S)
        self._filtered = kernels.Filtered(target, once, np.array(twice))

    def references(self, members: Ints, availability: Availability) -> Floats:
        roles = role_numbers(self._units, availability.energy_mwh)
        power_mw = np.array(availability.power_mw, dtype=float)
        return kernels.fixed_factors(self._filtered, members, roles, power_mw, self._firm_share)

    def capability_mw(self, members: Ints, availability: Availability) -> float:
        limit_mw = math.fsum(self._firm_share[members] * availability.power_mw[members]) / self._weight
        members = _able(members, availability)
        if len(members) == 0:
            return 0.0
        power_mw = availability.power_mw[members].astype(float)
        plants = self._plants._replace(
            time_constant_s=self._plants.time_constant_s[members],
            decay=self._plants.decay.take(members, axis=1),
            fast_mw=power_mw,
            lasting_mw=power_mw,
            energy_mws=availability.energy_mwh[members] * SECONDS_PER_HOUR,
        )
        reference = self.references(members, availability)
        return float(kernels.largest_bid(plants, reference, False, self._floor, limit_mw))
