"""`by_cause`, second part: a DER that raised the bid and hardly showed up gains nothing, and bears the harm.

One scenario cannot hold such a DER to its word: it may have promised its power in the others only.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from app.engine.arrays import Floats
from app.engine.bids import reward_mw
from app.engine.capability import TOLERANCE_MW, limit_terms_mw
from app.engine.fleet import Availability
from app.engine.hour import Delivery, Hour

# Of its best scenario. Such DERs are judged together, since each may have hidden behind the others' promises.
_NEXT_TO_NOTHING = 0.1


def absentee_charges_mw(
    hour: Hour,
    actual: Availability,
    accepted_share: Mapping[str, float],
    deliveries: Sequence[Delivery],
    payoffs_mw: Floats,
    charged_mw: Floats,
) -> Floats:
    """What absentees give up of their payoffs, and, below 0, what the others get of it. It adds up to 0.

    The money first makes good what others were charged, and then goes by the capability that each delivered.
    """
    idle = (actual.power_mw == 0) | (actual.energy_mwh == 0)
    delivered_mw, most_mw = np.zeros(len(idle)), np.where(idle, 0.0, np.inf)
    for delivery in deliveries:
        if delivery.capability_mw is not None:
            members = list(delivery.dvpp.members)
            own_hour, own = hour.of(members), actual.of(members)
            terms_mw = limit_terms_mw(hour.market, own_hour.units, own, accepted_share)
            delivered_mw[members] = _added_mw(terms_mw) * ~idle[members]
            bounds_mw = delivered_mw[members] - _harm_mw(own_hour, own, delivery)
            most_mw[members] = np.fmin(most_mw[members], bounds_mw)
    taken_mw = np.where(payoffs_mw > most_mw + TOLERANCE_MW, payoffs_mw - most_mw, 0.0)
    present = np.isinf(most_mw)
    given_mw = _shared(min(taken_mw.sum(), charged_mw[present].sum()), charged_mw * present)
    weights = delivered_mw * present
    if not weights.any():
        weights = np.where(present, 0.0, np.maximum(most_mw - payoffs_mw, 0.0))
    given_mw += _shared(taken_mw.sum() - given_mw.sum(), weights)
    return np.asarray(_shared(given_mw.sum(), taken_mw) - given_mw)


def _harm_mw(hour: Hour, actual: Availability, delivery: Delivery) -> Floats:
    """Each absentee's part in what the DVPP lost by the MW that they added to its bid. NaN for the others."""
    promised_mw = limit_terms_mw(hour.market, hour.units, hour.scenarios)[:, hour.probabilities > 0]
    had_mw = limit_terms_mw(hour.market, hour.units, actual)
    probabilities = hour.probabilities[hour.probabilities > 0]
    limits_mw, lacking_mw = promised_mw.sum(axis=2, keepdims=True), promised_mw - had_mw[:, None]

    def unbacked_mw(lacking_mw: Floats) -> Floats:
        """How much less could be bid as reliably, had each column's DERs forecast just what they had."""
        levels_mw = [
            _level_mw(each.min(axis=0), probabilities, delivery.dvpp.reliability)
            for each in (limits_mw, limits_mw - lacking_mw)
        ]
        return np.maximum(levels_mw[0] - levels_mw[1], 0.0)

    alone_promised_mw, alone_had_mw = promised_mw.min(axis=0), had_mw.min(axis=0)
    absent = (unbacked_mw(lacking_mw) > _added_mw(had_mw) + TOLERANCE_MW) | (
        alone_had_mw < _NEXT_TO_NOTHING * alone_promised_mw.max(axis=0)
    )
    [added_mw] = unbacked_mw(lacking_mw[..., absent].sum(axis=2, keepdims=True))
    bids_mw = np.array([delivery.dvpp.bid_mw, max(delivery.dvpp.bid_mw - added_mw, 0.0)])
    as_bid_mw, without_mw = reward_mw(hour.market, bids_mw, np.array(delivery.capability_mw))
    missed_mw = (probabilities[:, None] * np.maximum(alone_promised_mw - alone_had_mw, 0.0)).sum(axis=0)
    return np.where(
        absent, _shared(max(without_mw - as_bid_mw, 0.0), (missed_mw + TOLERANCE_MW) * absent), np.nan
    )


def _added_mw(terms_mw: Floats) -> Floats:
    """The capability that a DVPP would lose without each member, from their terms (limits, members)."""
    limits_mw = terms_mw.sum(axis=1, keepdims=True)
    return np.asarray(limits_mw.min() - (limits_mw - terms_mw).min(axis=0))


def _level_mw(capability_mw: Floats, probabilities: Floats, reliability: float) -> Floats:
    """For each column of (scenarios, columns), the most that it reaches with this probability."""
    order = np.argsort(-capability_mw, axis=0, kind="stable")
    too_few = (probabilities[order].cumsum(axis=0)[:-1] < reliability - 1e-9).sum(axis=0)
    return np.asarray(np.take_along_axis(capability_mw, order, axis=0)[too_few, np.arange(len(too_few))])


def _shared(amount_mw: float, weights: Floats) -> Floats:
    return np.asarray(amount_mw * weights / weights.sum()) if weights.any() else np.zeros(len(weights))
