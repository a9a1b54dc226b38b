"""A DER's own past errors, as a distribution around today's forecast."""

import numpy as np

from app.engine.arrays import Floats


def learned_share(past_forecast: Floats, past_actual: Floats, forecast: Floats, levels: Floats) -> Floats:
    """Power at these levels (hours, scenarios); all as shares of the rating."""
    known = ~np.isnan(past_actual) & (past_forecast > 0)
    errors = (past_actual - past_forecast)[known] / np.sqrt(past_forecast[known])
    return forecast[:, None] + np.sqrt(forecast[:, None]) * np.quantile(errors, levels)
