"""A DER's own past errors, as a distribution around today's forecast.

    √actual = √forecast + bias(features) + spread(features) · z

Power is a share of the rating. The square root evens out errors that grow with the level. Bias and spread
are ridge regressions on the forecast's level and on how it changes in the hours around, since a front that
comes early or late does its harm on the ramps. z keeps its observed distribution, heavy tail and all, and
each past z comes from a fit that did not see its week (cross-conformal prediction, Vovk 2015).
"""

from dataclasses import dataclass

import numpy as np

from app.engine.arrays import Bools, Floats, Ints
from app.engine.scenarios.inputs import MIN_HISTORY_DAYS

_MIN_HOURS = 4 * MIN_HISTORY_DAYS  # two weeks of midwinter sun
_WEEK_HOURS = 7 * 24
_RIDGE_HOURS = 48  # as if this many more hours had shown no effect
_MIN_SPREAD = 0.5  # of the average: a fitted line must not promise a certain hour
_FEATURE_FLOOR = 0.01  # a feature that has hardly varied teaches nothing
_WIDENING_DAYS = 3  # the spread grows by this over the days seen: errors come in days, not hours


@dataclass(frozen=True)
class LearnedErrors:
    scores: Floats  # z for each past hour; NaN where there is none
    centre: Floats  # √forecast + bias, for each hour of the day
    spread: Floats

    def share_at(self, levels: Floats) -> Floats:
        """Power at these levels (hours, scenarios), as a share of the rating."""
        ranked = np.sort(self.scores[~np.isnan(self.scores)])
        scores = np.interp(levels, (np.arange(len(ranked)) + 0.5) / len(ranked), ranked)
        return np.square(np.maximum(self.centre[:, None] + self.spread[:, None] * scores, 0))


def learn_errors(
    past_forecast: Floats, past_actual: Floats, forecast: Floats, *, has_nights: bool
) -> LearnedErrors | None:
    """From whole days of hours that lead up to `forecast`, with NaN for gaps. None if they are too few."""
    known = ~np.isnan(past_actual)
    if has_nights:
        known &= past_forecast > 0
    days = np.count_nonzero(known.reshape(-1, 24).any(axis=1))
    slots = np.flatnonzero(known)
    if days < MIN_HISTORY_DAYS or len(slots) < _MIN_HOURS:
        return None

    root = np.sqrt(np.concatenate([past_forecast, forecast]))
    steps = _steps_to_neighbours(root)
    today = slice(len(known), None)
    weeks = (len(known) - 1 - slots) // _WEEK_HOURS

    def fit(shape: Floats, target: Floats) -> tuple[Floats, Floats]:
        features = np.array([root, root**2, shape])
        return _cross_fit(features.take(slots, axis=1), target, weeks, features[:, today])

    errors = np.sqrt(past_actual[slots]) - root[slots]
    past_bias, bias = fit(steps.mean(axis=0), errors)
    surprises = errors - past_bias
    past_spread, spread = fit(np.abs(steps).mean(axis=0), np.abs(surprises))
    least = _MIN_SPREAD * np.abs(surprises).mean() + 1e-12

    scores = np.full(len(known), np.nan)
    scores[slots] = surprises / np.maximum(past_spread, least)
    widening = (1 + _WIDENING_DAYS / days) * _recent_widening(scores[slots], weeks == 0)
    return LearnedErrors(scores, root[today] + bias, np.maximum(spread, least) * widening)


def _steps_to_neighbours(values: Floats) -> Floats:
    """(4, hours): the change to each of the two hours before and after; 0 where that is unknown."""
    padded = np.concatenate([[np.nan, np.nan], values, [np.nan, np.nan]])
    steps = np.array([padded[shift : shift + len(values)] for shift in (0, 1, 3, 4)]) - values
    return np.where(np.isnan(steps), 0.0, steps)


def _cross_fit(features: Floats, target: Floats, folds: Ints, wanted: Floats) -> tuple[Floats, Floats]:
    """Ridge regression: each target predicted from the other folds, and `wanted` predicted from all.

    Features are rows. The line is held flat beyond the range that it has seen.
    """
    mean = features.mean(axis=1, keepdims=True)
    scale = np.maximum(features.std(axis=1, keepdims=True), _FEATURE_FLOOR)
    wanted = wanted.clip(features.min(axis=1, keepdims=True), features.max(axis=1, keepdims=True))
    seen, unseen = (np.vstack([np.ones(x.shape[1]), (x - mean) / scale]) for x in (features, wanted))
    # The last of these fits leaves nothing out.
    kept = (folds != np.arange(folds.max() + 2)[:, None])[:, None, :] * seen
    ridge = np.diag([0.0] + [_RIDGE_HOURS] * len(features))
    slopes = np.linalg.solve(kept @ seen.T + ridge, kept @ target[:, None])[..., 0]
    return (slopes[folds].T * seen).sum(axis=0), slopes[-1] @ unseen


def _recent_widening(scores: Floats, recent: Bools) -> float:
    """How much worse the last week's shortfalls were than usual. A calm week earns no narrowing."""
    shortfalls = np.square(np.minimum(scores, 0))
    if not shortfalls[recent].any():
        return 1.0
    return max(1.0, float(np.sqrt(shortfalls[recent].mean() / shortfalls.mean())))
