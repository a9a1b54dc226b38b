"""The closed-loop check of each DVPP that really bid, beside the test h that decides its pay."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from app.engine.fleet import Availability
from app.engine.hour import Delivery, Hour

if TYPE_CHECKING:
    from app.engine.control.response import Response

# The formula tests the very end of the fast window; the simulation's next instant is 10 ms later.
_GRID_ALLOWANCE = 1.1


@dataclass(frozen=True)
class Check:
    passed: bool  # the simulated response
    margin_mw: float  # its least room above the tolerated line; negative exactly when it fails
    agrees: bool  # False where the simulation contradicts h by more than the tolerance


def simulate_members(
    hour: Hour,
    members: Sequence[int],
    availability: Availability,
    bid_mw: float,
    accepted_share: Mapping[str, float] | None,
) -> "Response":
    """The response of some of the hour's DERs as one DVPP. `availability` is that of the whole pool."""
    from app.engine.control.response import simulate

    units = [hour.units[member] for member in members]
    return simulate(hour.market, units, availability.of(members), bid_mw, hour.controller, accepted_share)


def check_deliveries(
    hour: Hour, actual: Availability, accepted_share: Mapping[str, float], deliveries: Sequence[Delivery]
) -> list[Check | None]:
    """One check for each delivery; None where the market took nothing, so that nothing was owed."""
    checks: list[Check | None] = []
    for delivery in deliveries:
        if delivery.capability_mw is None:
            checks.append(None)
            continue
        response = simulate_members(hour, delivery.dvpp.members, actual, delivery.dvpp.bid_mw, accepted_share)
        agrees = _agrees_with_h(hour, actual, accepted_share, delivery, response)
        checks.append(Check(response.passed, response.margin_mw, agrees))
    return checks


def _agrees_with_h(
    hour: Hour,
    actual: Availability,
    accepted_share: Mapping[str, float],
    delivery: Delivery,
    response: "Response",
) -> bool:
    from app.engine.control.explain import explain_bid

    if delivery.passed:
        return response.passed
    members, bid_mw = delivery.dvpp.members, delivery.dvpp.bid_mw
    # The basis `shortfall` pays for the capability of a DVPP that failed, so that much must be deliverable.
    if not simulate_members(hour, members, actual, delivery.capability_mw or 0.0, accepted_share).passed:
        return False
    if not response.passed:
        return True
    # The plants know nothing of firm shares, and a response may be a little short where h may not.
    units = [hour.units[member] for member in members]
    why = explain_bid(hour.market, units, actual.of(members), bid_mw, hour.controller, accepted_share)
    slight = -why.margin_mw <= _GRID_ALLOWANCE * response.tolerance_mw
    return not why.passed and (why.binding_time_s is None or slight)
