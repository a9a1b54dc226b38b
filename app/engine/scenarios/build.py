"""A pool's scenarios for one delivery day: each DER's own distribution, in an order shared by all."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from app.engine.arrays import Floats
from app.engine.choices import Kind
from app.engine.errors import EngineError
from app.engine.scenarios import shuffle
from app.engine.scenarios.distribution import Distribution
from app.engine.scenarios.error_model import error_paths, normal_scores
from app.engine.scenarios.inputs import (
    DEFAULT_OPTIONS,
    DayScenarios,
    DerOutlook,
    ScenarioOptions,
)
from app.engine.scenarios.past import epoch_hour
from app.engine.scenarios.pool_sum import agreeing_with_record
from app.engine.scenarios.posted import pick_members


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
    if not ders:
        return DayScenarios(power_mw, energy_mwh, has_forecast, [])

    own = [Distribution(der, hours[0], gate, options) for der in ders]
    below = _common_order(own, epoch_hour(hours[0]), probabilities)
    for index, der in enumerate(own):
        power_mw[:, :, index] = der.power_mw(below[index], probabilities)
        for hour in der.hours_of_posted_members:
            power_mw[hour, :, index] = pick_members(der.members_mw[hour], len(probabilities))
        energy_mwh[:, :, index] = der.energy_mwh(below[index], probabilities)
        has_forecast[:, index] = [forecast is not None for forecast in der.outlook.forecasts]
    return DayScenarios(power_mw, energy_mwh, has_forecast, [der.method for der in own])


def _common_order(ders: Sequence[Distribution], seed: int, probabilities: Floats) -> Floats:
    """For each DER, hour and scenario, the probability of the scenarios in which that DER has less."""
    shape = len(ders[0].outlook.forecasts), len(probabilities)
    kinds = [der.kind for der in ders]
    paths = _paths_by_kind(ders, seed, shape)
    levels = shuffle.past_levels(np.array([der.scores for der in ders]), kinds)
    trust = shuffle.joint_trust(levels)
    order = shuffle.template(normal_scores(levels), kinds, paths)
    movable = [
        index for index, der in enumerate(ders) if der.is_uncertain and not der.hours_of_posted_members
    ]
    for index, der in enumerate(ders):
        order[index] = trust * order[index] + (1 - trust) * paths[der.kind]
        # Member numbers say how DERs move together only until the record does.
        by_record = der.trust if len(movable) > 1 else 0.0
        for hour, members_mw in der.members_mw.items():
            ranks = shuffle.probability_below(pick_members(members_mw, shape[1]), probabilities)
            by_number = normal_scores(ranks + probabilities / 2)
            order[index, hour] = by_record * order[index, hour] + (1 - by_record) * by_number
    below = shuffle.probability_below(order, probabilities)
    if len(movable) > 1:
        below[movable] = agreeing_with_record(
            [ders[index] for index in movable], below[movable], levels[movable], probabilities
        )
    return below


def _paths_by_kind(ders: Sequence[Distribution], seed: int, shape: tuple[int, ...]) -> dict[Kind, Floats]:
    """How each kind moves where history is silent: with its ensembles if it has any, else at random."""
    hours, count = shape
    members_mw = {der.kind: np.zeros(shape) for der in ders}
    for der in ders:
        for hour, posted_mw in der.members_mw.items():
            members_mw[der.kind][hour] += pick_members(posted_mw, count)
    paths = {}
    for kind, total_mw in members_mw.items():
        paths[kind] = error_paths(kind, seed, hours, count)
        spread = np.ptp(total_mw, axis=1) > 0
        deviation_mw = total_mw[spread] - total_mw[spread].mean(axis=1, keepdims=True)
        paths[kind][spread] = deviation_mw / np.abs(deviation_mw).mean(axis=1, keepdims=True)
    return paths
