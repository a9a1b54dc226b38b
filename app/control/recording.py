"""A recorded activation as power above the baseline against seconds since it began."""

from dataclasses import dataclass

import numpy as np

from app.control.recording_times import read_times
from app.control.schemas import MAX_POWER_MW, RecordingBody
from app.engine.arrays import Floats
from app.files.cells import Sheet
from app.files.errors import FileError, quoted
from app.files.layout import text_of
from app.files.options import File, ReadOptions
from app.files.rows import read_sheet
from app.files.table import Column, Table
from app.platform.errors import Invalid

_NORDIC_POWER = "insacpow"
_POWER_WORDS = frozenset(["power", "response", "p", "teho"])


@dataclass(frozen=True)
class Recording:
    time_s: Floats
    power_mw: Floats
    notes: list[str]


def read_recording(
    posted: RecordingBody | File, activation_time: str | None = None, baseline_mw: float | None = None
) -> Recording:
    if isinstance(posted, File):
        return _from_file(posted, activation_time, baseline_mw)
    for name, value in (("activation_time", activation_time), ("baseline_mw", baseline_mw)):
        if value is not None:
            raise Invalid(f"`{name}` is for files. A JSON body states its own times and baseline.", name)
    power_mw = np.array(posted.power_mw) - np.array(posted.baseline_mw or 0.0)
    return Recording(np.array(posted.time_s), power_mw, [])


def _from_file(file: File, activation_time: str | None, baseline_mw: float | None) -> Recording:
    for name in ("resolution", "stamps"):
        if getattr(file.options, name) is not None:
            raise Invalid(f"`{name}` does not apply to a recording, whose rows are instants.", name)
    sheet = read_sheet(file.content, file.options.sheet)
    options = _with_nordic_decimals(sheet, file.options)
    layout, steps = read_times(sheet, options, activation_time)
    table = Table(sheet, layout, steps, options)

    baselines = [column for column in table.columns if "baseline" in column.name.lower()]
    power = _power_column(table, [column for column in table.value_columns if column not in baselines])
    unit = table.unit_of(power, "MW")
    notes = [f"{sheet.described}. The power is {quoted(power.name)}, in {unit.name}.", *table.notes]
    power_mw = _megawatts(table, power, "MW")
    if baseline_mw is not None:
        power_mw -= baseline_mw
        notes.append(f"The baseline is {baseline_mw:g} MW.")
    elif len(baselines) > 1:
        raise FileError("Several columns are named as a baseline. Leave one, or give `baseline_mw`.")
    elif baselines and not np.isnan(idle_mw := _megawatts(table, baselines[0], unit.name)).all():
        power_mw -= idle_mw
        notes.append(f"The baseline is {quoted(baselines[0].name)}.")
    elif _is_nordic_power(power.name):
        raise FileError("InsAcPow is the whole power. Add the column CalcBaseline, or give `baseline_mw`.")
    else:
        notes.append("There is no baseline, so all of the power counts as the response.")

    known = ~np.isnan(power_mw)
    if not known.all():
        notes.append(f"Rows without a value were left out: {int((~known).sum()):,}.")
    # The table has refused rows of one time that differ, so any of them will do.
    microseconds, first = np.unique(steps.start_s[known], return_index=True)
    return Recording(microseconds / 1e6, power_mw[known][first], notes)


def _megawatts(table: Table, column: Column, default_unit: str) -> Floats:
    values_mw = table.values(column, default_unit)
    if (too_large := np.abs(values_mw) > MAX_POWER_MW).any():
        where = f"Row {table.steps.rows[too_large.argmax()].number}, column {quoted(column.name)}"
        raise FileError(f"{where}: more than {MAX_POWER_MW:,.0f} MW. If it is in another unit, give `unit`.")
    return values_mw


def _is_nordic_power(name: str) -> bool:
    return name.lower().startswith(_NORDIC_POWER)


def _with_nordic_decimals(sheet: Sheet, options: ReadOptions) -> ReadOptions:
    """Nordic logs give three decimals after a comma, which elsewhere could be thousands."""
    nordic = any(_is_nordic_power(text_of(cell)) for row in sheet.rows[:20] for cell in row.cells)
    commas = any(isinstance(cell, str) and "," in cell for cell in sheet.rows[-1].cells)
    if nordic and commas and sheet.separator == ";" and options.decimal is None:
        return options.model_copy(update={"decimal": "comma"})
    return options


def _power_column(table: Table, numeric: list[Column]) -> Column:
    for preferred in (
        [column for column in table.columns if _is_nordic_power(column.name)],
        [column for column in numeric if _POWER_WORDS.intersection(column.words)],
        [column for column in numeric if column.unit and column.unit.dimension == "power"],
    ):
        if preferred:
            return table.value_column(preferred)
    return table.value_column(numeric)
