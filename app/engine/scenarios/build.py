"""A pool's scenarios for one delivery day: each DER's own distribution, in an order shared by all."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from app.engine.arrays import Floats
from app.engine.choices import Kind
from app.engine.errors import EngineError
from app.engine.scenarios import shuffle
from app.engine.scenarios.error_history import LearnedErrors, learn_errors
from app.engine.scenarios.error_model import error_paths, modelled_share
from app.engine.scenarios.inputs import (
    DEFAULT_OPTIONS,
    WEATHER_KINDS,
    DayScenarios,
    DerOutlook,
    HourForecast,
    ScenarioOptions,
    needs_history,
)
from app.engine.scenarios.past import PAST_HOURS, epoch_hour, known_past
from app.engine.scenarios.posted import pick_members, read_quantiles

LOWEST_LEVEL = 0.01


def build_scenarios(
    ders: Sequence[DerOutlook],
    hours: Sequence[datetime],
    gate: datetime,
    probabilities: Floats,
    options: ScenarioOptions = DEFAULT_OPTIONS,
) -> DayScenarios:
    """One scenario for each probability, for the day's hours, from what was known before `gate`.

    A pure function of its arguments. History may be of any length: it is cut here.
    """
    if any(len(der.forecasts) != len(hours) for der in ders):
        raise EngineError(f"Each DER needs a forecast or None for each of the day's {len(hours)} hours.")
    if not (np.all(probabilities >= 0) and abs(probabilities.sum() - 1) < 1e-4):
        raise EngineError("The scenarios' probabilities must be 0 or more, and add up to 1.")
    power_mw = np.zeros((len(hours), len(probabilities), len(ders)))
    energy_mwh = np.empty_like(power_mw)
    has_forecast = np.zeros((len(hours), len(ders)), dtype=np.bool_)
    methods: list[str] = []
    if not ders:
        return DayScenarios(power_mw, energy_mwh, has_forecast, methods)

    learned = [_learn(der, hours[0], gate) for der in ders]
    scores = np.array(
        [np.full(PAST_HOURS, np.nan) if errors is None else errors.scores for errors in learned]
    )
    paths = _paths_by_kind(ders, epoch_hour(hours[0]), power_mw.shape[:2])
    order = shuffle.template(shuffle.leaning_together(scores), [der.kind for der in ders], paths)
    below = shuffle.probability_below(order, probabilities)
    for index, der in enumerate(ders):
        power_mw[:, :, index], method = _power_mw(der, learned[index], below[index], probabilities)
        energy_mwh[:, :, index] = [[_energy_mwh(der, forecast)] for forecast in der.forecasts]
        has_forecast[:, index] = [forecast is not None for forecast in der.forecasts]
        methods.append(method)
    return DayScenarios(power_mw, energy_mwh, has_forecast, methods)


def _forecast_share(der: DerOutlook) -> Floats:
    point_mw: Floats = np.array([np.nan if hour is None else hour.power_mw for hour in der.forecasts])
    return (point_mw / der.rated_power_mw).clip(0, 1)


def _learn(der: DerOutlook, day_start: datetime, gate: datetime) -> LearnedErrors | None:
    if not needs_history(der.kind, der.forecasts):
        return None
    past_forecast, past_actual = known_past(der, day_start, gate)
    return learn_errors(past_forecast, past_actual, _forecast_share(der), has_nights=der.kind == "pv")


def _paths_by_kind(ders: Sequence[DerOutlook], seed: int, shape: tuple[int, ...]) -> dict[Kind, Floats]:
    """How each kind moves where history is silent: with its ensembles if it has any, else at random."""
    hours, count = shape
    members_mw = {der.kind: np.zeros(shape) for der in ders}
    for der in ders:
        for hour, forecast in enumerate(der.forecasts):
            if forecast is not None and forecast.members_mw is not None:
                members_mw[der.kind][hour] += pick_members(forecast.members_mw, count)
    paths = {}
    for kind, total_mw in members_mw.items():
        paths[kind] = error_paths(kind, seed, hours, count)
        spread = np.ptp(total_mw, axis=1) > 0
        deviation_mw = total_mw[spread] - total_mw[spread].mean(axis=1, keepdims=True)
        paths[kind][spread] = deviation_mw / np.abs(deviation_mw).mean(axis=1, keepdims=True)
    return paths


def _power_mw(
    der: DerOutlook, learned: LearnedErrors | None, below: Floats, probabilities: Floats
) -> tuple[Floats, str]:
    """(hours, scenarios), and the names of the methods that made it."""
    single_mw, single_method = _around_single_values(der, learned, below, probabilities)
    power_mw = np.zeros(below.shape)
    methods = set()
    for hour, forecast in enumerate(der.forecasts):
        if forecast is None:
            continue
        if forecast.members_mw is not None:
            power_mw[hour] = pick_members(forecast.members_mw, len(probabilities))
            methods.add("ensemble")
        elif forecast.quantiles_mw:
            levels = below[hour] + probabilities / 2
            power_mw[hour] = read_quantiles(forecast.quantiles_mw, levels, der.rated_power_mw)
            methods.add("quantiles")
        else:
            power_mw[hour] = forecast.power_mw if single_mw is None else single_mw[hour]
            methods.add(single_method)
    return power_mw, "+".join(sorted(methods)) or "none"


def _around_single_values(
    der: DerOutlook, learned: LearnedErrors | None, below: Floats, probabilities: Floats
) -> tuple[Floats | None, str]:
    if der.kind not in WEATHER_KINDS:
        return None, "certain"
    # A bid at a scenario claims that scenario's whole probability. The claim is true only if the scenario
    # lies at the bottom of the slice that it stands for. The lowest slice has no bottom but 0 MW.
    levels = np.maximum(below, np.minimum(probabilities / 2, LOWEST_LEVEL))
    forecast = _forecast_share(der)
    if learned is None:
        share, method = modelled_share(der.kind, forecast, levels), "error_model"
    else:
        share, method = learned.share_at(levels), "error_history"
    if der.kind == "pv":
        share[forecast == 0] = 0
    # To the watt, so that the last bits of a fit, which differ between processors, seldom reach a bid.
    return (share * der.rated_power_mw).round(6).clip(0, der.rated_power_mw), method


def _energy_mwh(der: DerOutlook, forecast: HourForecast | None) -> float:
    if forecast is not None and forecast.energy_mwh is not None:
        return forecast.energy_mwh
    if der.energy_mwh is None:
        return np.inf
    return 0.0 if forecast is None else der.energy_mwh
