"""A pool's scenarios for one delivery day."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from app.engine.arrays import Floats
from app.engine.errors import EngineError
from app.engine.scenarios import shuffle
from app.engine.scenarios.error_history import learned_share
from app.engine.scenarios.error_model import modelled_share
from app.engine.scenarios.inputs import WEATHER_KINDS, DayScenarios, DerOutlook
from app.engine.scenarios.past import epoch_hour, known_past
from app.engine.scenarios.posted import pick_members, read_quantiles


def build_scenarios(
    ders: Sequence[DerOutlook], hours: Sequence[datetime], gate: datetime, probabilities: Floats
) -> DayScenarios:
    """One scenario for each probability, for the day's hours, from what was known before `gate`.

    A pure function of its arguments. History may be of any length: it is cut here.
    """
    if any(len(der.forecasts) != len(hours) for der in ders):
        raise EngineError(f"Each DER needs a forecast or None for each of the day's {len(hours)} hours.")
    count = len(probabilities)
    past = known_past(ders, hours[0], gate)
    kinds = [der.kind for der in ders]
    order = shuffle.template(past.actual - past.forecast, kinds, len(hours), count, epoch_hour(hours[0]))
    below = shuffle.probability_below(order, probabilities)
    power = np.zeros((len(hours), count, len(ders)))
    energy = np.full(power.shape, np.inf)
    has = np.zeros((len(hours), len(ders)), bool)
    methods = []
    for i, der in enumerate(ders):
        point = np.array([f.power_mw if f else 0.0 for f in der.forecasts]) / der.rated_power_mw
        if der.kind not in WEATHER_KINDS:
            single, name = point[:, None] + np.zeros(count), "certain"
        elif (~np.isnan(past.actual[i])).sum() >= 14 * 24 and (past.forecast[i] > 0).any():
            single, name = learned_share(past.forecast[i], past.actual[i], point, below[i]), "error_history"
        else:
            single, name = modelled_share(der.kind, point, below[i]), "error_model"
        used = set()
        for h, f in enumerate(der.forecasts):
            if f is None:
                continue
            has[h, i] = True
            stored = der.energy_mwh if f.energy_mwh is None else f.energy_mwh
            energy[h, :, i] = np.inf if stored is None else stored
            if f.members_mw is not None:
                power[h, :, i] = pick_members(f.members_mw, count)
                used.add("ensemble")
            elif f.quantiles_mw:
                levels = below[i, h] + probabilities / 2
                power[h, :, i] = read_quantiles(f.quantiles_mw, levels, der.rated_power_mw)
                used.add("quantiles")
            else:
                if der.kind != "pv" or f.power_mw > 0:
                    power[h, :, i] = single[h].clip(0, 1) * der.rated_power_mw
                used.add(name)
        methods.append("+".join(sorted(used)) or "none")
    return DayScenarios(power, energy, has, methods)
