"""Values that are possible, and so are stored, but look like a wrong unit, zone or meter."""

import numpy as np

from app.engine.arrays import Floats, Ints
from app.engine.scenarios.inputs import WEATHER_KINDS
from app.files.hourly import hour_starts
from app.registry.models import Der

_TINY_SHARE = 0.005  # of the rating: about a thousandth of a good hour, or kWh taken for Wh
_NOTABLE_SHARE = 0.05
_STUCK_HOURS, _STUCK_AT_A_LIMIT_HOURS = 6, 24
_NIGHT_HOURS_UTC = (22, 23)  # around midnight in Finland, in any season
_SHIFTS_H = (-3, -2, -1, 1, 2, 3)


def about_rating(der: Der, epoch_hours: Ints, power_mw: Floats) -> list[str]:
    doubts = []
    rating_mw, highest_mw = der.rated_power_mw, power_mw.max()
    if 0 < highest_mw < _TINY_SHARE * rating_mw:
        doubts.append(
            f"The highest value, {highest_mw:.3g} MW, is only {highest_mw / rating_mw:.2%} of the rating. "
            "Check the unit."
        )
    at_night = np.isin(epoch_hours % 24, _NIGHT_HOURS_UTC) & (power_mw > _NOTABLE_SHARE * rating_mw)
    if der.kind == "pv" and at_night.any():
        doubts.append(
            f"This PV plant has power at night, as at {_time(epoch_hours[at_night][0])}. Check the zone."
        )
    if der.kind in WEATHER_KINDS:  # the others may well offer the same power for weeks
        starts = np.flatnonzero(
            (np.diff(power_mw, prepend=np.nan) != 0) | (np.diff(epoch_hours, prepend=0) != 1)
        )
        counts, at_limit = np.diff(starts, append=len(power_mw)), np.isin(power_mw[starts], (0, rating_mw))
        for run in np.flatnonzero(counts >= np.where(at_limit, _STUCK_AT_A_LIMIT_HOURS, _STUCK_HOURS))[:1]:
            doubts.append(
                f"The value is stuck at {power_mw[starts[run]]:g} MW for {counts[run]} hours from "
                f"{_time(epoch_hours[starts[run]])}. Check its source."
            )
    return doubts


def about_forecast(der: Der, epoch_hours: Ints, actual_mw: Floats, forecast_mw: Floats) -> list[str]:
    """`forecast_mw` is for the same hours, and NaN where there is none."""
    paired = ~np.isnan(forecast_mw)
    if not paired.any():
        return []
    error_mw = np.abs(actual_mw - forecast_mw)[paired].mean()
    for shift_h in _SHIFTS_H if error_mw > _NOTABLE_SHARE / 2 * der.rated_power_mw else ():
        _, moved, other = np.intersect1d(epoch_hours + shift_h, epoch_hours[paired], return_indices=True)
        if len(moved) >= 12 and np.abs(actual_mw[moved] - forecast_mw[paired][other]).mean() < error_mw / 4:
            way = "later" if shift_h > 0 else "earlier"
            return [f"The values would fit the forecast far better {abs(shift_h)} h {way}. Check the zone."]
    actual, forecast = actual_mw[paired].mean(), forecast_mw[paired].mean()
    out_of_scale = max(actual, forecast) > max(3 * min(actual, forecast), _NOTABLE_SHARE * der.rated_power_mw)
    if out_of_scale or error_mw > 0.35 * der.rated_power_mw:
        return [
            f"The values are far from the forecast: {actual:.3g} MW on average, against {forecast:.3g} MW. "
            "Check the unit, the zone and the DER."
        ]
    return []


def _time(epoch_hour: int) -> str:
    return f"{hour_starts([epoch_hour])[0]:%Y-%m-%dT%H:%MZ}"
