"""The Schaake shuffle: every DER takes its ranks from the same K past days.

Clark et al. (2004), Journal of Hydrometeorology 5(1).
"""

from collections.abc import Sequence

import numpy as np

from app.engine.arrays import Bools, Floats, Ints
from app.engine.choices import Kind
from app.engine.scenarios.error_model import error_paths
from app.engine.scenarios.inputs import HISTORY_DAYS, MIN_HISTORY_DAYS
from app.engine.scenarios.past import PAST_HOURS

_TIE_BREAK = 1e-9


def template(errors: Floats, kinds: Sequence[Kind], hours: int, count: int, seed: int) -> Floats:
    """Numbers (DERs, hours, scenarios) whose order along the last axis is each DER's order of scenarios.

    `errors` is (DERs, PAST_HOURS), on a common scale. Where a DER has no error of its own, it follows the
    others of its kind, and failing that its kind's AR(1) path, which also breaks ties.
    """
    slots = _past_days(~np.isnan(errors), hours, count)
    result = np.full((len(kinds), hours, count), np.nan) if slots is None else errors[:, slots]
    for kind in set(kinds):
        rows = np.flatnonzero([other == kind for other in kinds])
        own, paths = result[rows], error_paths(kind, seed, hours, count)
        known = ~np.isnan(own)
        peers = known.sum(axis=0)
        of_kind = np.where(peers > 0, np.nansum(own, axis=0) / np.maximum(peers, 1), paths)
        result[rows] = np.where(known, own, of_kind) + _TIE_BREAK * paths
    return result


def probability_below(order_by: Floats, probabilities: Floats) -> Floats:
    """For each scenario, the probability of those that rank below it along the last axis."""
    order = np.argsort(order_by, axis=-1, kind="stable")
    ranked = probabilities[order]
    below = np.empty(order_by.shape)
    np.put_along_axis(below, order, np.cumsum(ranked, axis=-1) - ranked, axis=-1)
    return below


def _past_days(known: Bools, hours: int, count: int) -> Ints | None:
    """Slots (hours, count) of the latest well-covered days, repeated if too few; None under two weeks.

    Days are stepped by 24 hours, so that the sun stands in the same place across a clock change.
    """
    days_back = np.arange(2, HISTORY_DAYS + 1)  # the eve is not over at the gate
    slots = PAST_HOURS + np.arange(hours)[:, None] - 24 * days_back
    coverage = known.sum(axis=0)[slots].sum(axis=0)
    if np.count_nonzero(coverage) < MIN_HISTORY_DAYS - 1:
        return None
    typical = np.sort(coverage)[1 - MIN_HISTORY_DAYS]
    return slots[:, np.resize(np.flatnonzero(2 * coverage >= typical), count)]
