"""A DER's own past errors, as a distribution around today's forecast.

    angle(actual) = angle(forecast) + bias(features) + spread(features) · z

Bias and spread are ridge regressions on the forecast's level, on how it changes in the hours around, since a
front that comes early or late does its harm on the ramps, and on how far the posted members or quantiles
reach. So a posted range counts for as much as it has told in the past. z keeps its observed distribution,
heavy tail and all, and each past z comes from a fit that did not see its part of the record (cross-conformal
prediction, Vovk 2015).
"""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from app.engine.arrays import Bools, Floats, Ints
from app.engine.scenarios.inputs import MIN_HISTORY_DAYS
from app.engine.scenarios.scale import to_angle, to_share, weighted_quantiles

_HOURS_FOR_A_DAY = 4  # a day of midwinter sun
_WEEK_HOURS = 7 * 24
_FOLDS = 8
_RIDGE_HOURS = 24  # as if this many more hours had shown no effect
_MIN_SPREAD = 0.5  # of the average: a fitted line must not promise a certain hour
_FEATURE_FLOOR = 0.01  # a feature that has hardly varied teaches nothing
_TAIL_LEVEL = 0.3  # bids are made below it
_WIDENING_DAYS = 3  # the tail grows by this over the days seen: errors come in days, not hours

# The lowest and the highest of the posted members or quantiles, for the past hours and then the day's.
PostedRange = tuple[Floats, Floats]


@dataclass(frozen=True)
class LearnedErrors:
    scores: Floats  # z for each past hour; NaN where there is none
    centre: Floats  # the forecast's angle plus the bias, for each hour of the day
    spread: Floats
    days: float = MIN_HISTORY_DAYS  # of record
    drift: float = 0.0  # how far z has lately been from its usual self, at _TAIL_LEVEL
    widening: float = 1.0  # of the tail
    expected: Floats = field(default_factory=lambda: np.empty(0))  # forecast less bias, past and today

    @property
    def trust(self) -> float:
        return trust_in(self.days)

    @cached_property
    def _ranked(self) -> Floats:
        return np.sort(self.scores[~np.isnan(self.scores)])

    def share_at(self, levels: Floats) -> Floats:
        """Power at these levels (hours, scenarios), as a share of the rating."""
        ranked = self._ranked
        positions = (np.arange(len(ranked)) + 0.5) / len(ranked)
        scores = np.interp(levels, positions, ranked)
        scores += (self.widening - 1) * np.minimum(scores - np.interp(_TAIL_LEVEL, positions, ranked), 0)
        # A good spell lifts the body, but makes the worst hours no milder.
        scores += self.drift * (np.minimum(levels / _TAIL_LEVEL, 1) if self.drift > 0 else 1)
        return to_share(self.centre[:, None] + self.spread[:, None] * scores)


def record_days(known: Bools) -> float:
    """The days that these past hours amount to."""
    return float(np.minimum(known.reshape(-1, 24).sum(axis=1) / _HOURS_FOR_A_DAY, 1).sum())


def trust_in(days: float) -> float:
    """The weight of a record beside what was assumed before it."""
    return min(days / MIN_HISTORY_DAYS, 1.0)


def learn_errors(
    past_forecast: Floats,
    past_actual: Floats,
    forecast: Floats,
    *,
    has_nights: bool,
    posted_range: PostedRange | None = None,
) -> LearnedErrors | None:
    """From whole days of hours that lead up to `forecast`, with NaN for gaps. None without any."""
    known = ~np.isnan(past_actual)
    if has_nights:
        known &= (past_forecast if posted_range is None else posted_range[1][: len(known)]) > 0
    slots = np.flatnonzero(known)
    if not len(slots):
        return None
    days = record_days(known)

    angle = to_angle(np.concatenate([past_forecast, forecast]))
    steps = _steps_to_neighbours(angle)
    common = [angle, angle**2, *(np.abs(to_angle(end) - angle) for end in posted_range or ())]
    clock = np.arange(len(angle)) * np.pi / 12
    today = slice(len(known), None)
    folds = np.arange(len(slots)) * _FOLDS // len(slots)

    def fit(target: Floats, *more: Floats) -> tuple[Floats, Floats]:
        features = np.array([*common, *more])
        return _cross_fit(features.take(slots, axis=1), target, folds, features[:, today])

    errors = to_angle(past_actual[slots]) - angle[slots]
    past_bias, bias = fit(errors, steps.mean(axis=0), np.sin(clock), np.cos(clock))
    surprises = errors - past_bias
    past_spread, spread = fit(np.abs(surprises), np.abs(steps).mean(axis=0))
    least = _MIN_SPREAD * np.abs(surprises).mean() + 1e-12

    scores = np.full(len(known), np.nan)
    scores[slots] = seen = surprises / np.maximum(past_spread, least)
    age_hours = slots[-1] - slots
    lately, usually = (
        weighted_quantiles(seen, weights, np.array(_TAIL_LEVEL))
        for weights in (0.5 ** (age_hours / _WEEK_HOURS), np.ones(len(slots)))
    )
    widening = (1 + _WIDENING_DAYS / max(days, _WIDENING_DAYS)) * _recent_widening(
        seen, age_hours < _WEEK_HOURS
    )
    centre = angle.copy()
    centre[slots] += past_bias
    centre[today] += bias
    expected = to_share(centre) * ((angle > 0) | (not has_nights))
    return LearnedErrors(
        scores, centre[today], np.maximum(spread, least), days, float(lately - usually), widening, expected
    )


def _steps_to_neighbours(values: Floats) -> Floats:
    """(4, hours): the change to each of the two hours before and after; 0 where that is unknown."""
    padded = np.concatenate([[np.nan, np.nan], values, [np.nan, np.nan]])
    steps = np.array([padded[shift : shift + len(values)] for shift in (0, 1, 3, 4)]) - values
    return np.where(np.isnan(steps), 0.0, steps)


def _cross_fit(features: Floats, target: Floats, folds: Ints, wanted: Floats) -> tuple[Floats, Floats]:
    """Ridge regression: each target predicted from the other folds, and `wanted` predicted from all.

    Features are rows, and folds rise. The line is held flat beyond the range that it has seen.
    """
    mean = features.mean(axis=1, keepdims=True)
    scale = np.maximum(features.std(axis=1, keepdims=True), _FEATURE_FLOOR)
    wanted = wanted.clip(features.min(axis=1, keepdims=True), features.max(axis=1, keepdims=True))
    seen, unseen = (np.vstack([np.ones(x.shape[1]), (x - mean) / scale]) for x in (features, wanted))
    # The last of these fits leaves nothing out.
    edges = np.searchsorted(folds, np.arange(_FOLDS + 1))
    rows = np.vstack([seen, target])
    parts = np.array([seen[:, start:end] @ rows[:, start:end].T for start, end in pairwise(edges)])
    kept = parts.sum(axis=0) - np.concatenate([parts, np.zeros_like(parts[:1])])
    # The intercept's trace of a ridge lets a fit that has seen nothing predict 0.
    ridge = np.diag([1e-12] + [_RIDGE_HOURS] * len(features))
    slopes = np.linalg.solve(kept[..., :-1] + ridge, kept[..., -1:])[..., 0]
    return (slopes[folds].T * seen).sum(axis=0), slopes[-1] @ unseen


def _recent_widening(scores: Floats, recent: Bools) -> float:
    """How much worse the last week's shortfalls were than usual. A calm week earns no narrowing."""
    shortfalls = np.square(np.minimum(scores, 0))
    if not shortfalls[recent].any():
        return 1.0
    return max(1.0, float(np.sqrt(shortfalls[recent].mean() / shortfalls.mean())))
