"""A meter's energy as power: what it counted in each step, or its running total."""

from dataclasses import replace

import numpy as np

from app.engine.arrays import Floats
from app.files import names
from app.files.errors import FileError, quoted
from app.files.steps import Steps
from app.files.table import Column, Table
from app.files.units import Unit
from app.forecasts.intake.checks import TOLERANCE
from app.forecasts.intake.draft import Reading, Values
from app.forecasts.intake.file_values import values_of

# A sunny morning rises too, so a short rise only brings a warning, unless something else points the same way.
_RISES_TO_WARN, _RISES_TO_REFUSE = 3, 9
_LONGER_THAN_A_MORNING_S = 10 * 3600


def metered_power(
    table: Table, columns: list[Column], unit: Unit, rating_mw: float, reading: Reading
) -> Values:
    """Adds to the reading's notes and warnings."""
    metered = values_of(table, columns, unit.name)
    energy_mwh, steps = metered.array, table.steps
    step_h = (steps.end_s - steps.start_s)[:, None] / 3600
    if table.options.cumulative:
        energy_mwh = _differences(steps, energy_mwh, reading.notes)
        reading.notes.append(f"The rise in {unit.name} from each reading to the next was read as mean power.")
    elif table.options.stamps == "change":
        raise FileError(
            f"{quoted(columns[0].name)} is in {unit.name}, which cannot hold until the next row. "
            "If it is a meter's running total, give `cumulative=true`."
        )
    else:
        if table.options.cumulative is None:
            too_high = bool(np.nanmax(energy_mwh / step_h) > rating_mw * (1 + TOLERANCE))
            _question_running_total(steps, columns[0], energy_mwh[:, 0], too_high, reading.warnings)
        reading.notes.append(f"{unit.name} in each step was read as the step's mean power.")
    return replace(metered, array=energy_mwh / step_h)


def _question_running_total(
    steps: Steps, column: Column, energy_mwh: Floats, too_high: bool, warnings: list[str]
) -> None:
    known = ~np.isnan(energy_mwh)
    times_s, first = np.unique(steps.start_s[known], return_index=True)
    readings = energy_mwh[known][first]
    changes = np.diff(readings)
    rises, falls = np.count_nonzero(changes > 0), np.flatnonzero(changes < 0)
    is_named = column.says(names.REGISTER)
    only_resets = (readings[falls + 1] < readings[falls] / 2).all() and len(falls) * (
        2 if is_named or too_high else 6
    ) <= rises
    if not rises or not (only_resets or 50 * len(falls) <= rises) or (steps.has_lengths and not too_high):
        return
    starts_high = readings[0] > 5 * changes[changes > 0].sum()
    is_long = times_s[-1] - times_s[0] >= _LONGER_THAN_A_MORNING_S
    looks = f"The column {quoted(column.name)} keeps rising, like a meter's running total."
    if is_named or too_high or rises >= (_RISES_TO_WARN if starts_high or is_long else _RISES_TO_REFUSE):
        raise FileError(
            f"{looks} If it is one, give `cumulative=true`, and the differences are read. "
            "If each row is the energy of its own step, give `cumulative=false`."
        )
    if rises >= _RISES_TO_WARN:
        warnings.append(
            f"{looks} It was read as the energy of each step. If it is a total, give `cumulative=true`."
        )


def _differences(steps: Steps, readings_mwh: Floats, notes: list[str]) -> Floats:
    """Each step runs from one reading to the next. What was counted across a reset is not known."""
    times_s, first, of_row = np.unique(steps.start_s, return_index=True, return_inverse=True)
    readings = np.full((len(times_s), readings_mwh.shape[1]), np.nan)
    np.fmax.at(readings, of_row, readings_mwh)
    # Rounding takes off what the subtraction of two large figures leaves behind.
    rises = np.diff(readings, axis=0, append=np.nan).round(9)
    rises[:-1][steps.end_s[first][:-1] != times_s[1:]] = np.nan
    fell = rises < 0
    rises[fell] = np.nan
    # A logger that loses its meter writes 0 for a while, and then jumps back. None of that is energy.
    for own, own_rises in zip(readings.T, rises.T, strict=True):
        counting = np.flatnonzero(own > 0)
        for gap in np.flatnonzero((np.diff(counting) > 1) & (np.diff(own[counting]) >= 0)):
            own_rises[counting[gap] : counting[gap + 1]] = np.nan
    for position in np.flatnonzero(fell.any(axis=1))[:1]:
        row = steps.rows[first[position + 1]]
        notes.append(
            f"Where the meter was reset, the step is a gap: {fell.any(axis=1).sum()}, first at row "
            f"{row.number}."
        )
    return rises[of_row]
