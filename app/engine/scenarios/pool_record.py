"""The distribution of the pool's sum in each hour, by the pool's own record.

It is the mean of two estimates. One replays every past hour on today's DERs, each at the rank that its error
had then. The other fits the DERs' error method to their sum, and so sees what no DER's own record shows: that
they miss together by more in some weather than in other.
"""

from collections.abc import Sequence

import numpy as np

from app.engine.arrays import Floats
from app.engine.scenarios.distribution import Distribution
from app.engine.scenarios.error_history import learn_errors
from app.engine.scenarios.inputs import WEATHER_KINDS
from app.engine.scenarios.past import PAST_HOURS
from app.engine.scenarios.shuffle import with_gaps_filled

STEPS = 100
# A table holds firm power at these levels, by the hour. In watts, no sum depends on the DERs' order.
TABLE_LEVELS = np.maximum(np.arange(STEPS), 0.5)[None] / STEPS


def table_w(der: Distribution) -> Floats:
    return np.rint(1e6 * der.outlook.firm_share * der.power_mw(TABLE_LEVELS, np.zeros(STEPS)))


def pool_table_w(ders: Sequence[Distribution], tables_w: Floats, levels: Floats) -> Floats:
    """(hours, STEPS), from the DERs' tables and the levels (DERs, PAST_HOURS) of their past errors."""
    seen = ~np.isnan(levels).all(axis=0)
    filled = with_gaps_filled(levels, [der.kind for der in ders])[:, seen]
    steps = np.minimum(np.rint(filled * STEPS), STEPS - 1).astype(np.intp)
    fitted = [der for der in ders if der.kind in WEATHER_KINDS and der.errors]
    fitted_w, others_w = np.zeros((2, np.count_nonzero(seen), tables_w.shape[1]))
    for der, table, step in zip(ders, tables_w, steps, strict=True):
        sums_w = fitted_w if der.kind in WEATHER_KINDS and der.errors else others_w
        sums_w += table.T.copy()[step]
    pool_w = _table_of(fitted_w + others_w)
    if len(fitted) > 1:
        fit_w, weight = _fitted_to_sum(fitted)
        pool_w += weight * (fit_w - _table_of(fitted_w))
    return pool_w


def _table_of(sums_w: Floats) -> Floats:
    """Of sums (past hours, hours)."""
    places = (TABLE_LEVELS[0] * len(sums_w)).astype(np.intp)
    return np.sort(sums_w.T, axis=1)[:, places]


def _fitted_to_sum(ders: Sequence[Distribution]) -> tuple[Floats, float]:
    """The table, and the weight that it deserves.

    The forecasts are summed as each DER's record corrects them, so that one's empty promise lifts no other.
    """
    expected_w, actual_w, known_w = np.zeros((3, PAST_HOURS))
    today_w, rated_w, trusted_w = np.zeros(len(ders[0].outlook.forecasts)), 0.0, 0.0
    for der in ders:
        assert der.errors is not None
        rating_w = max(np.rint(1e6 * der.outlook.firm_share * der.outlook.rated_power_mw), 1)
        expected = np.rint(rating_w * np.nan_to_num(der.errors.expected))
        known = ~np.isnan(der.past.actual)
        expected_w += expected[:PAST_HOURS]
        today_w += expected[PAST_HOURS:]
        actual_w += np.rint(rating_w * np.nan_to_num(der.past.actual))
        known_w += rating_w * known
        rated_w += rating_w
        trusted_w += np.rint(rating_w * der.trust)
    # An hour in which some DERs are missing stands for all, if it has most of them.
    known_w[2 * known_w <= known_w.max()] = np.nan
    has_nights = all(der.kind == "pv" for der in ders)
    errors = learn_errors(expected_w / known_w, actual_w / known_w, today_w / rated_w, has_nights=has_nights)
    if errors is None:
        return np.zeros((len(today_w), STEPS)), 0.0
    return rated_w * errors.share_at(TABLE_LEVELS), errors.trust / 2 * trusted_w / rated_w
