"""How a DER's forecasts, and the scenarios made from them, have held up."""

from dataclasses import dataclass

import numpy as np

from app.engine.arrays import Floats

_TOLERANCE_MW = 1e-9


@dataclass(frozen=True)
class Accuracy:
    hours: int
    bias_mw: float  # actual less forecast: below 0, the forecasts promised too much
    mean_absolute_error_mw: float
    root_mean_square_error_mw: float
    coverage: float  # the share of hours with the actual between the lowest and the highest scenario
    below_scenarios: float  # the share with it under the lowest, where even the safest bid fails


def accuracy(forecast_mw: Floats, scenarios_mw: Floats, actual_mw: Floats) -> Accuracy | None:
    """Of forecasts and actuals (hours,) with NaN for gaps, and scenarios (hours, K); None without a pair.

    Hours in which nothing was forecast and nothing came, such as nights for PV, would flatter every figure,
    and are left out.
    """
    counted = np.isfinite(forecast_mw) & np.isfinite(actual_mw) & ((forecast_mw > 0) | (actual_mw > 0))
    if not counted.any():
        return None
    actual_mw, scenarios_mw = actual_mw[counted], scenarios_mw[counted]
    error_mw = actual_mw - forecast_mw[counted]
    below = actual_mw < scenarios_mw.min(axis=1) - _TOLERANCE_MW
    above = actual_mw > scenarios_mw.max(axis=1) + _TOLERANCE_MW
    return Accuracy(
        hours=len(error_mw),
        bias_mw=float(error_mw.mean()),
        mean_absolute_error_mw=float(np.abs(error_mw).mean()),
        root_mean_square_error_mw=float(np.sqrt(np.square(error_mw).mean())),
        coverage=float(np.mean(~below & ~above)),
        below_scenarios=float(below.mean()),
    )
