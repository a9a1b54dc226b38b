"""The scale on which forecast errors are about the same size at any level of output."""

import numpy as np

from app.engine.arrays import Floats

# At 1, output would be as certain at the rating as at 0. Turbines do trip at full output.
_SATURATION = 0.9


def to_angle(share: Floats) -> Floats:
    """arcsin √(0.9·share). Errors are largest at middling output, where the power curve is steep."""
    return np.arcsin(np.sqrt(_SATURATION * share))


def to_share(angle: Floats) -> Floats:
    return np.asarray(np.square(np.sin(angle.clip(0, np.pi / 2))) / _SATURATION).clip(0, 1)


def weighted_quantiles(values: Floats, weights: Floats, levels: Floats) -> Floats:
    """The least value with more than that share of the weight at or below it."""
    order = np.argsort(values, kind="stable")
    cumulative = np.cumsum(weights[order])
    places = np.searchsorted(cumulative, levels * cumulative[-1] * (1 + 1e-9), side="right")
    return np.asarray(values[order[np.minimum(places, len(order) - 1)]])
