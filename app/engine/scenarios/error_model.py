"""The prior: the forecast errors that wind and PV start from, until they have a record of their own."""

import zlib
from statistics import NormalDist

import numpy as np

from app.engine.arrays import Floats
from app.engine.choices import Kind, PriorErrors
from app.engine.scenarios.scale import to_angle, to_share

RMSE_SHARE_OF_RATING: dict[Kind, float] = {"wind": 0.065, "pv": 0.045}  # the paper's
# Standard deviations of the angle, as measured at single plants (docs/scenarios.md).
_REALISTIC_SPREAD: dict[Kind, float] = {"wind": 0.21, "pv": 0.13}
# The paper does not print its fitted coefficients. This one only links the hours of a scenario:
# each hour is bid on its own, so no DER's distribution depends on it.
HOURLY_AUTOCORRELATION = 0.8

_LEVELS = np.linspace(0.0005, 0.9995, 1999)
_NORMAL_SCORES = np.array([NormalDist().inv_cdf(level) for level in _LEVELS])


def error_paths(kind: Kind, seed: int, hours: int, count: int) -> Floats:
    """e(h) = φ·e(h−1) + noise, with unit variance: (hours, count), shared by all DERs of the kind."""
    paths = np.random.default_rng([seed, zlib.crc32(kind.encode())]).standard_normal((hours, count))
    for hour in range(1, hours):
        paths[hour] *= np.sqrt(1 - HOURLY_AUTOCORRELATION**2)
        paths[hour] += HOURLY_AUTOCORRELATION * paths[hour - 1]
    return paths


def modelled_share(kind: Kind, forecast: Floats, levels: Floats, prior: PriorErrors = "paper") -> Floats:
    """Power at these levels (hours, scenarios) of a normal error; all as shares of the rating."""
    scores = normal_scores(levels)
    if prior == "paper":
        return forecast[:, None] + RMSE_SHARE_OF_RATING[kind] * scores
    spread = _REALISTIC_SPREAD[kind]
    # The centre at which the mean is the forecast, since E cos 2(θ + σz) = cos 2θ · exp(−2σ²).
    centre = np.arccos((np.cos(2 * to_angle(forecast)) * np.exp(2 * spread**2)).clip(-1, 1)) / 2
    return to_share(centre[:, None] + spread * scores)


def normal_scores(levels: Floats) -> Floats:
    return np.asarray(np.interp(levels, _LEVELS, _NORMAL_SCORES))
