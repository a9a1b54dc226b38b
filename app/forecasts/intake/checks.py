"""A draft against its DER's rating, and down to hours."""

from dataclasses import dataclass

import numpy as np

from app.engine.arrays import Floats
from app.files.hourly import Hourly, lowest_by_hour, mean_by_hour, require_hours
from app.files.prices import MAX_PRICE_EUR_PER_MW
from app.forecasts.intake.draft import Draft, Values
from app.platform.errors import Invalid
from app.registry.models import Der

TOLERANCE = 0.05  # of the rating, on either side
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Checked:
    draft: Draft
    hourly: Hourly
    power_mw: Floats  # (hours,): the single value, or the median
    spread_mw: Floats | None  # (hours, members or levels)
    energy_mwh: Floats | None  # (hours,)
    clipped: int
    notes: list[str]
    holding_cost_eur_per_mw: Floats | None = None  # (hours,), NaN where the DER's own holds


def check(draft: Draft, der: Der) -> Checked:
    if draft.quantile_levels:
        _refuse_crossed(draft.power_mw, draft.quantile_levels)
    columns, clipped, notes = within_ratings(draft.power_mw, draft.energy_mwh, der)
    hourly = lowest_by_hour(draft.start_s, draft.end_s, np.hstack(columns))
    require_hours(hourly)
    power_mw = hourly.values[:, : draft.power_mw.array.shape[1]]
    if der.energy_mwh is not None and draft.energy_mwh is None:
        notes.append(f"No stored energy was given, so the DER counts as full: {der.energy_mwh:g} MWh.")
    if (draft.end_s - draft.start_s).min() < 3600:
        notes.append("Each hour has the lowest value within it.")
    if count := len(hourly.partial_hours):
        notes.append(f"Hours that are only partly covered were not stored: {count}.")
    if count := len(hourly.gap_hours):
        notes.append(f"Hours with a gap were not stored: {count}.")
    costs = _hourly_costs(draft, hourly, notes)
    return Checked(
        draft,
        hourly,
        _median_mw(power_mw, draft.quantile_levels, der.rated_power_mw),
        None if draft.form == "single" else power_mw,
        None if draft.energy_mwh is None else hourly.values[:, -1],
        clipped,
        draft.reading.notes + notes,
        costs,
    )


def _hourly_costs(draft: Draft, hourly: Hourly, notes: list[str]) -> Floats | None:
    costs = draft.holding_cost_eur_per_mw
    if costs is None:
        return None
    for step, _ in np.argwhere((costs.array < 0) | (costs.array > MAX_PRICE_EUR_PER_MW))[:1]:
        raise Invalid(
            f"{costs.place(step, 0)}: a holding cost of {costs.array[step, 0]:g} is not from 0 to "
            f"{MAX_PRICE_EUR_PER_MW:,} €/MW."
        )
    means = mean_by_hour(draft.start_s, draft.end_s, costs.array[:, 0])
    by_hour = np.full(len(hourly.epoch_hours), np.nan)
    _, stored, given = np.intersect1d(hourly.epoch_hours, means.epoch_hours, return_indices=True)
    by_hour[stored] = means.values[given]
    if count := len(by_hour) - len(stored):
        notes.append(f"Hours without a holding cost throughout take the DER's own: {count}.")
    return by_hour


def within_ratings(
    power_mw: Values, energy_mwh: Values | None, der: Der
) -> tuple[list[Floats], int, list[str]]:
    """Power, and energy if given, clipped to what the DER has; how many values that changed; and notes."""
    limited = [(power_mw, der.rated_power_mw, "MW")]
    if energy_mwh is not None:
        if der.energy_mwh is None:
            raise Invalid(
                "energy_mwh was given, but this DER is registered without stored energy.", "energy_mwh"
            )
        limited.append((energy_mwh, der.energy_mwh, "MWh"))
    arrays, clipped, notes = [], 0, []
    for values, rating, unit in limited:
        _refuse_far_outside(values, rating, unit)
        if count := int(np.count_nonzero((values.array < 0) | (values.array > rating * (1 + _ROUNDING)))):
            clipped += count
            notes.append(f"Values just outside 0 to {rating:g} {unit} were clipped: {count}.")
        arrays.append(values.array.clip(0, rating) + 0.0)  # adding 0 turns -0 into 0
    return arrays, clipped, notes


def _refuse_far_outside(values: Values, rating: float, unit: str) -> None:
    margin = rating * (TOLERANCE + _ROUNDING)
    for step, column in np.argwhere((values.array > rating + margin) | (values.array < -margin))[:1]:
        value = values.array[step, column]
        said = f"{values.place(step, column)}: {value:g} {unit}"
        if value < 0:
            raise Invalid(f"{said} is far below 0. What is held available cannot be negative.")
        advice = values.if_too_high.format(unit[1:])
        raise Invalid(f"{said} is more than {1 + TOLERANCE:.0%} of the rating, {rating:g} {unit}. {advice}")


def _refuse_crossed(power_mw: Values, levels: list[float]) -> None:
    highest_below = np.fmax.accumulate(power_mw.array, axis=1)
    for step, column in np.argwhere(power_mw.array < highest_below - _ROUNDING)[:1]:
        lower = int(np.nanargmax(power_mw.array[step, :column]))
        raise Invalid(
            f"{power_mw.place(step, column)}: the quantiles are crossed. Level {levels[column]:g} is "
            f"{power_mw.array[step, column]:g} MW, but level {levels[lower]:g} is "
            f"{power_mw.array[step, lower]:g} MW. A level is the chance that the power is lower."
        )


def _median_mw(power_mw: Floats, levels: list[float] | None, rated_power_mw: float) -> Floats:
    if levels is None:
        return np.asarray(np.median(power_mw, axis=1))
    # Straight between the two levels around 0.5. As in the scenarios, the tails run to 0 and the rating.
    padded_mw = np.pad(power_mw, ((0, 0), (1, 1)), constant_values=((0, 0), (0, rated_power_mw)))
    below, weight = divmod(float(np.interp(0.5, [0, *levels, 1], np.arange(len(levels) + 2))), 1)
    return (1 - weight) * padded_mw[:, int(below)] + weight * padded_mw[:, int(below) + 1]
