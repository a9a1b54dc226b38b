"""What the aggregator vouches for when it approves a DER."""

import hashlib
import json
from typing import Any

from app.engine.choices import DEFAULT_TIME_CONSTANT_S, Kind

# Others are paid on these too. The name, the holding cost and the sides are the owner's own affair.
REVIEWED = {
    "kind": "Kind",
    "rated_power_mw": "Rated power, MW",
    "energy_mwh": "Stored energy, MWh",
    "time_constant_s": "Time constant, s",
    "firm_share": "Firm share",
    "role": "Control role",
    "meter_id": "Meter id",
}
_SUSPECT_SPEED_UP = 2
_SUSPECT_POWER_MW = 1000
_SUSPECT_STORAGE_HOURS = 24


def revision_of(reviewed: dict[str, Any]) -> str:
    values = [float(value) if isinstance(value, int) else value for value in map(reviewed.get, REVIEWED)]
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:16]


def changes_between(approved: dict[str, Any], present: dict[str, Any]) -> list[str]:
    def written(value: object) -> str:
        return f"{value:g}" if isinstance(value, int | float) else str(value or "none")

    return [
        f"{label}: from {written(approved.get(name))} to {written(present[name])}."
        for name, label in REVIEWED.items()
        if approved.get(name) != present[name]
    ]


def warnings_about(
    kind: Kind, rated_power_mw: float, energy_mwh: float | None, time_constant_s: float
) -> list[str]:
    """Claims that would take money from the other owners if they were wrong."""
    warnings, usual_s = [], DEFAULT_TIME_CONSTANT_S[kind]
    if time_constant_s * _SUSPECT_SPEED_UP < usual_s:
        warnings.append(
            f"A time constant of {time_constant_s:g} s is far faster than the {usual_s:g} s that is usual "
            "for this kind. Speed earns more of the pool's money, so check it against a test report."
        )
    if rated_power_mw >= _SUSPECT_POWER_MW:
        warnings.append(f"A rated power of {rated_power_mw:,g} MW is very large. Check that it is not in kW.")
    if kind == "battery" and energy_mwh is None:
        warnings.append("This battery gives no stored energy, so it counts as never running empty.")
    if kind == "battery" and (energy_mwh or 0) > _SUSPECT_STORAGE_HOURS * rated_power_mw:
        warnings.append(
            f"{energy_mwh:,g} MWh would last more than a day at full power. Check that it is not in kWh."
        )
    return warnings
