"""`loss_sharing: by_cause`: the DERs that fell below their scenario bear their DVPP's failure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from app.engine.arrays import Bools, Floats
from app.engine.bids import reward_mw
from app.engine.capability import SECONDS_PER_HOUR, limit_terms_mw, needed_mw
from app.engine.delivery import deliver, deliver_all, dvpp_capability_mw
from app.engine.fleet import Availability
from app.engine.hour import Delivery, Dvpp, Hour
from app.engine.requirement import windows_s


@dataclass(frozen=True)
class Blame:
    raised: Availability  # the hour as it would have been, had each DER of a failed DVPP met its scenario
    charges_mw: Floats  # they add up to what the pool would then have earned more


def assign_blame(
    hour: Hour, actual: Availability, accepted_share: Mapping[str, float], deliveries: Sequence[Delivery]
) -> Blame:
    """A loss that raising does not undo is nobody's fault, and stays in the game."""
    raised, charges_mw = actual, np.zeros(len(hour.units))
    for delivery in deliveries:
        if delivery.passed:
            continue
        dvpp = delivery.dvpp
        promised = promised_by(hour, dvpp)
        below = (actual.power_mw < needed_mw(promised.power_mw)) | (
            actual.energy_mwh < needed_mw(promised.energy_mwh)
        )
        if not below.any():
            continue
        mended = _raise(hour, dvpp, raised, promised, accepted_share)
        apart_mw = reward_mw(hour.market, np.array(dvpp.bid_mw), np.array(delivery.capability_mw))
        loss_mw = deliver(hour, dvpp, mended, accepted_share).reward_mw - float(apart_mw)
        if loss_mw > 0:
            members = list(dvpp.members)
            charges_mw[members] = loss_mw * _shares(hour, members, actual, mended, below, accepted_share)
            raised = mended
    if len(deliveries) > 1 and hour.judged_as_one and charges_mw.any():  # they covered for each other
        mended_all = deliver_all(hour, [each.dvpp for each in deliveries], raised, accepted_share)
        lost_mw = sum(each.reward_mw for each in mended_all) - sum(each.reward_mw for each in deliveries)
        if lost_mw <= 0:
            return Blame(actual, np.zeros(len(hour.units)))
        charges_mw *= lost_mw / charges_mw.sum()
    return Blame(raised, charges_mw)


def promised_by(hour: Hour, dvpp: Dvpp) -> Availability:
    """The members' weakest scenario that supported the bid, or else their strongest. 0 for other DERs."""
    possible = np.flatnonzero(hour.probabilities > 0)
    capability = dvpp_capability_mw(hour, dvpp.members, hour.scenarios)[possible]
    supporting = capability[capability >= needed_mw(dvpp.bid_mw)]
    level = float(supporting.min() if len(supporting) else capability.max())
    scenario = possible[np.argmax((capability >= needed_mw(level)) & (needed_mw(capability) <= level))]
    member = np.isin(np.arange(len(hour.units)), dvpp.members)
    return Availability(
        np.where(member, hour.scenarios.power_mw[scenario], 0.0),
        np.where(member, hour.scenarios.energy_mwh[scenario], 0.0),
    )


def _raise(
    hour: Hour, dvpp: Dvpp, actual: Availability, promised: Availability, accepted_share: Mapping[str, float]
) -> Availability:
    power_mw = np.maximum(actual.power_mw, promised.power_mw)
    raised = Availability(power_mw, np.maximum(actual.energy_mwh, promised.energy_mwh))
    if deliver(hour, dvpp, raised, accepted_share).passed:
        return raised
    # A store with more power than it promised spends more in the fast window, and so has less that lasts.
    # Without that energy on top, the others would share a failure only because it did better.
    fast_window_s, _ = windows_s(hour.market, accepted_share)
    extra_mw = np.where(promised.energy_mwh > 0, power_mw - promised.power_mw, 0.0)
    energy_mwh = promised.energy_mwh + extra_mw * fast_window_s / SECONDS_PER_HOUR
    return Availability(power_mw, np.maximum(raised.energy_mwh, energy_mwh))


def _shares(
    hour: Hour,
    members: list[int],
    actual: Availability,
    raised: Availability,
    below: Bools,
    accepted_share: Mapping[str, float],
) -> Floats:
    """In proportion to the capability missing at the binding instant; equal if none was missing there."""
    units = [hour.units[member] for member in members]
    had = limit_terms_mw(hour.market, units, actual.of(members), accepted_share)
    owed = limit_terms_mw(hour.market, units, raised.of(members), accepted_share)
    binding = had.sum(axis=1).argmin()
    missing = below[members] & (had[binding] < needed_mw(owed[binding]))
    weights = np.where(missing, owed[binding] - had[binding], 0.0) if missing.any() else below[members] * 1.0
    return np.asarray(weights / weights.sum())
