"""One DVPP under the pool's controller: what it can deliver, and what its bid earns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from app.engine.arrays import Floats
from app.engine.bids import reward_mw
from app.engine.capability import capability_mw, needed_mw
from app.engine.fleet import Availability
from app.engine.hour import Delivery, Dvpp, Hour


def dvpp_capability_mw(
    hour: Hour,
    members: Sequence[int],
    availability: Availability,
    accepted_share: Mapping[str, float] | None = None,
) -> Floats:
    """c(S) of some of the hour's DERs: one value, or one for each scenario of the pool's availability."""
    units, own = [hour.units[member] for member in members], availability.of(members)
    if hour.controller == "adaptive":
        return capability_mw(hour.market, units, own, accepted_share)
    from app.engine.control import fixed_filters

    scenarios = zip(np.atleast_2d(own.power_mw), np.atleast_2d(own.energy_mwh), strict=True)
    each_mw = [
        fixed_filters.capability_mw(hour.market, units, Availability(*s), accepted_share) for s in scenarios
    ]
    return np.reshape(each_mw, own.power_mw.shape[:-1])


def deliver_all(
    hour: Hour, dvpps: Sequence[Dvpp], actual: Availability, accepted_share: Mapping[str, float]
) -> tuple[Delivery, ...]:
    """Where DVPPs are judged as one, those that fell short share what the portfolio is sanctioned."""
    apart = tuple(deliver(hour, dvpp, actual, accepted_share) for dvpp in dvpps)
    if len(apart) < 2 or not hour.judged_as_one or all(each.passed for each in apart):
        return apart
    bid_mw = math.fsum(dvpp.bid_mw for dvpp in dvpps)
    capability = math.fsum(each.capability_mw or 0.0 for each in apart)
    lost_mw = bid_mw - float(reward_mw(hour.market, np.array(bid_mw), np.array(capability)))
    uncovered = lost_mw / math.fsum(each.dvpp.bid_mw - each.reward_mw for each in apart)
    return tuple(
        replace(each, reward_mw=each.dvpp.bid_mw - (each.dvpp.bid_mw - each.reward_mw) * uncovered)
        for each in apart
    )


def deliver(hour: Hour, dvpp: Dvpp, actual: Availability, accepted_share: Mapping[str, float]) -> Delivery:
    if not hour.market.weights(accepted_share):
        return Delivery(dvpp, capability_mw=None, passed=True, reward_mw=0.0)
    capability = dvpp_capability_mw(hour, dvpp.members, actual, accepted_share)
    reward = reward_mw(hour.market, np.array(dvpp.bid_mw), capability)
    return Delivery(dvpp, float(capability), bool(capability >= needed_mw(dvpp.bid_mw)), float(reward))
