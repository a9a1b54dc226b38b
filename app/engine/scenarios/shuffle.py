"""The Schaake shuffle: every DER takes its ranks from the same K past days (Clark et al. 2004)."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from app.engine.arrays import Bools, Floats, Ints
from app.engine.choices import Kind
from app.engine.coalitions import exactly_summable
from app.engine.scenarios.error_history import record_days, trust_in
from app.engine.scenarios.error_model import error_paths
from app.engine.scenarios.inputs import HISTORY_DAYS, MIN_HISTORY_DAYS
from app.engine.scenarios.past import PAST_HOURS

_TIE_BREAK = 1e-6
_COMMON_WEIGHT = 0.5


def past_levels(scores: Floats, kinds: Sequence[Kind]) -> Floats:
    """Past errors (DERs, PAST_HOURS) as ranks between 0 and 1 in each DER's own record. Gaps stay NaN."""
    levels = np.full(scores.shape, np.nan)
    for own_levels, own, kind in zip(levels, scores, kinds, strict=True):
        if count := np.count_nonzero(~np.isnan(own)):
            lots = _lots(kind)
            own_levels[lots[np.argsort(own[lots], kind="stable")[:count]]] = (np.arange(count) + 0.5) / count
    return levels


def joint_trust(levels: Floats) -> float:
    """How much the past levels (DERs, PAST_HOURS) can say of how the DERs move together."""
    return trust_in(record_days(np.asarray(~np.isnan(levels).all(axis=0))))


def with_gaps_filled(levels: Floats, kinds: Sequence[Kind]) -> Floats:
    """Where a DER has no past level, it takes the rank of its kind's mean, or else its kind's lot."""
    filled = levels.copy()
    for kind in set(kinds):
        rows = np.flatnonzero([other == kind for other in kinds])
        gaps = np.isnan(levels[rows])
        peers = np.count_nonzero(~gaps, axis=0)
        mean = exactly_summable(np.nan_to_num(levels[rows]).T).sum(axis=1) / np.where(peers, peers, np.nan)
        of_kind = past_levels(mean[None], [kind])[0]
        of_kind = np.where(peers, of_kind, (_lots(kind) + 0.5) / PAST_HOURS)
        filled[rows] = np.where(gaps, of_kind, levels[rows])
    return filled


@cache
def _lots(kind: Kind) -> Ints:
    """The past hours in a random order that a kind shares, to break ties."""
    return np.argsort(error_paths(kind, 0, 1, PAST_HOURS)[0])


def leaning_together(scores: Floats) -> Floats:
    """Past errors (DERs, hours), each moved towards that hour's mean over the pool.

    For callers who use `template` alone: K days are too few to show how often DERs fail together.
    `build_scenarios` corrects that with `pool_sum` instead.
    """
    common: Floats = np.nansum(scores, axis=0) / np.maximum(np.count_nonzero(~np.isnan(scores), axis=0), 1)
    return scores + _COMMON_WEIGHT * common


def template(scores: Floats, kinds: Sequence[Kind], paths: Mapping[Kind, Floats]) -> Floats:
    """Numbers (DERs, hours, scenarios) whose order along the last axis is each DER's order of scenarios.

    `scores` is (DERs, PAST_HOURS): past errors on a common scale. Where a DER has none, it follows the others
    of its kind, and failing that its kind's `paths` (hours, scenarios), which also break ties.
    """
    hours, count = paths[kinds[0]].shape
    slots = _past_days(~np.isnan(scores), hours, count)
    result = np.full((len(kinds), hours, count), np.nan) if slots is None else scores[:, slots]
    for kind, path in paths.items():
        rows = np.flatnonzero([other == kind for other in kinds])
        own = result[rows]
        known = ~np.isnan(own)
        peers = known.sum(axis=0)
        of_kind = np.where(peers > 0, np.nansum(own, axis=0) / np.maximum(peers, 1), path)
        result[rows] = np.where(known, own, of_kind) + _TIE_BREAK * path
    return result


def probability_below(order_by: Floats, probabilities: Floats) -> Floats:
    """For each scenario, the probability of those that rank below it along the last axis."""
    order = np.argsort(order_by, axis=-1, kind="stable")
    ranked = probabilities[order]
    below = np.empty(order_by.shape)
    np.put_along_axis(below, order, np.cumsum(ranked, axis=-1) - ranked, axis=-1)
    return below


def _past_days(known: Bools, hours: int, count: int) -> Ints | None:
    """Slots (hours, count) of the latest well-covered days, repeated if too few; None without history.

    Days are stepped by 24 hours, so that the sun stands in the same place across a clock change.
    """
    days_back = np.arange(2, HISTORY_DAYS + 1)  # the eve is not over at the gate
    slots = PAST_HOURS + np.arange(hours)[:, None] - 24 * days_back
    coverage = known.sum(axis=0)[slots].sum(axis=0)
    if not coverage.any():
        return None
    good_coverage = np.sort(coverage[coverage > 0])[-MIN_HISTORY_DAYS:][0]
    return slots[:, np.resize(np.flatnonzero(2 * coverage >= good_coverage), count)]
