"""What the games refuse to play."""

from collections.abc import Mapping, Sequence

import numpy as np

from app.engine.choices import MAX_EXACT_DERS, MAX_FIXED_FILTER_DERS
from app.engine.errors import EngineError
from app.engine.fleet import Availability, Unit
from app.engine.hour import Dvpp, Hour


def check_hour(hour: Hour) -> None:
    count = len(hour.units)
    if count == 0:
        raise EngineError("An hour needs at least one DER.")
    if not (hour.probabilities >= 0).all() or abs(hour.probabilities.sum() - 1) > 1e-6:
        raise EngineError("The probabilities must be 0 or more, and add up to 1.")
    _check_availability(hour.units, hour.scenarios, (len(hour.probabilities), count), "forecast")
    if hour.controller == "fixed_filters" and count > MAX_FIXED_FILTER_DERS:
        raise EngineError(
            f"The controller fixed_filters takes at most {MAX_FIXED_FILTER_DERS} DERs, not {count}. "
            "Use adaptive."
        )
    if hour.estimated and hour.controller == "fixed_filters":
        raise EngineError("The controller fixed_filters has no estimates: its games are always exact.")
    if hour.estimated and hour.allocation_rule == "nucleolus":
        raise EngineError(
            f"The rule nucleolus needs an exact game, of at most {MAX_EXACT_DERS} DERs; "
            f"this one, of {count}, is estimated. Use auto or shapley."
        )


def check_actual(
    hour: Hour, actual: Availability, accepted_share: Mapping[str, float], submitted: Sequence[Dvpp]
) -> None:
    _check_availability(hour.units, actual, (len(hour.units),), "actual")
    for product, share in accepted_share.items():
        if not 0 <= share < np.inf:
            raise EngineError(f"The accepted share of {product} must be 0 or more, not {share}.")
    members = [member for dvpp in submitted for member in dvpp.members]
    if len(set(members)) < len(members) or not set(members) <= set(range(len(hour.units))):
        raise EngineError("Each member of a submitted DVPP must be one of the hour's DERs, in no other DVPP.")


def _check_availability(
    units: Sequence[Unit], availability: Availability, shape: tuple[int, ...], what: str
) -> None:
    power_mw, energy_mwh = availability.power_mw, availability.energy_mwh
    if power_mw.shape != shape or energy_mwh.shape != shape:
        raise EngineError(f"The {what} power and energy must have the shape {shape}.")
    valid = np.atleast_2d(np.isfinite(power_mw) & (power_mw >= 0) & (energy_mwh >= 0)).all(axis=0)
    if not valid.all():
        name = units[int(valid.argmin())].name
        raise EngineError(f"The {what} power and energy of {name!r} must be numbers of 0 or more.")
