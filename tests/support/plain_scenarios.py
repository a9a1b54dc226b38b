"""The obvious way to make scenarios, for ours to be compared with."""

import numpy as np

from app.backtest.period import Selection, choose_period
from app.backtest.replay import play, trials
from app.backtest.run import Run
from app.engine.scenarios import shuffle
from app.engine.scenarios.build import build_scenarios
from app.engine.scenarios.error_model import error_paths
from app.engine.scenarios.inputs import WEATHER_KINDS
from app.engine.scenarios.past import epoch_hour, known_past


def plain_scenarios(ders, hours, gate, probabilities, options):
    """The baseline: the forecast plus past errors at levels (k − ½)/K, joined by past days."""
    day = build_scenarios(ders, hours, gate, probabilities, options)
    errors = []
    for der in ders:
        forecast, actual = known_past(der, hours[0], gate)
        counted = (der.kind in WEATHER_KINDS) & ((forecast > 0) | (der.kind != "pv"))
        errors.append(np.where(counted, actual - forecast, np.nan))
    paths = {der.kind: error_paths(der.kind, epoch_hour(hours[0]), *day.power_mw.shape[:2]) for der in ders}
    order = shuffle.template(np.array(errors), [der.kind for der in ders], paths)
    levels = shuffle.probability_below(order, probabilities) + probabilities / 2
    for index, der in enumerate(ders):
        if day.methods[index] == "error_history":
            forecast_mw = np.array([[hour.power_mw if hour else np.nan] for hour in der.forecasts])
            power_mw = forecast_mw + der.rated_power_mw * np.nanquantile(errors[index], levels[index])
            dark = (forecast_mw == 0) & (der.kind == "pv")
            day.power_mw[:, :, index] = np.nan_to_num(power_mw * ~dark).clip(0, der.rated_power_mw)
    return day


def replayed(folder, build=build_scenarios):
    period = choose_period(folder, Selection(skip_missing_actuals=True))
    return Run.of(map(play, trials(folder, period.starts, build)))
