"""Do the bids hold up? Our scenarios beside plain error quantiles, with every price at 10 €/MW.

    python -m benchmarks.calibration [FOLDER ...]

Folders that are named are replayed in place of the usual cases.
"""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np

from app.backtest.changes import with_changes
from app.backtest.folder import Folder, read_folder
from app.backtest.period import Selection, choose_period
from app.backtest.replay import ScenarioBuilder, play, trials
from app.backtest.study import Run
from app.engine.arrays import Floats
from app.engine.scenarios import shuffle
from app.engine.scenarios.build import build_scenarios
from app.engine.scenarios.error_model import error_paths
from app.engine.scenarios.inputs import (
    HISTORY_DAYS,
    WEATHER_KINDS,
    DayScenarios,
    DerOutlook,
    History,
    HourForecast,
    ScenarioOptions,
)
from app.engine.scenarios.past import epoch_hour, known_past
from app.fingrid import calendar
from benchmarks import generated_folders as generated
from benchmarks.report import duration, print_table, seconds, verdict

APRIL = Path(__file__).parents[2] / "shared" / "april-2025"
TARGET_CENTS, TARGET_SHARE = 3_286_000, 0.9


def plain_scenarios(
    ders: Sequence[DerOutlook],
    hours: Sequence[datetime],
    gate: datetime,
    probabilities: Floats,
    options: ScenarioOptions,
) -> DayScenarios:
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


def replayed(folder: Folder, build: ScenarioBuilder = build_scenarios) -> Run:
    period = choose_period(folder, Selection(skip_missing_actuals=True))
    return Run.of(map(play, trials(folder, period.starts, build)))


def cases() -> Iterator[tuple[str, Folder]]:
    if APRIL.exists():
        april = with_changes(read_folder(APRIL), "prices=10")
        yield APRIL.name, april
        days = [date(2025, 3, 17) + timedelta(days=index) for index in range(19)]
        prices = {start: 10.0 for day in days for start in calendar.day_hours(day)}
        earlier = replace(april, prices_eur_per_mw=dict.fromkeys(april.prices_eur_per_mw, prices))
        yield "Its earlier days, 17 March to 4 April", earlier
    else:
        print(f"{APRIL} is absent, so only generated cases run.", file=sys.stderr)
    yield "Generated: the paper's normal errors", generated.generated_folder(generated.even_errors)
    yield "Generated: errors in the weather", generated.generated_folder(generated.weather_errors)
    yield "Generated: with outages", generated.generated_folder(generated.outages)
    yield "Generated: errors that double midway", generated.generated_folder(generated.worsening)
    yield "Generated: nine DERs", generated.generated_folder(generated.weather_errors, sites=4, days=30)
    cold = generated.generated_folder(generated.weather_errors, history_days=0, days=28)
    yield "Generated: the first four weeks", cold


def calibration_rows(folders: Iterator[tuple[str, Folder]]) -> Iterator[list[object]]:
    for name, folder in folders:
        ours, plain = replayed(folder), replayed(folder, plain_scenarios)
        if name == APRIL.name:
            met = ours.realized_cents >= max(TARGET_CENTS, TARGET_SHARE * ours.forecast_cents)
            name += f" (target {verdict(met)})"
        figures = zip(_figures(ours), _figures(plain), strict=True)
        yield [name, len(ours.hours), *(f"{own} ({baseline})" for own, baseline in figures)]


def _figures(run: Run) -> list[str]:
    return [
        f"{run.realized_cents / 100:,.0f}",
        f"{run.realized_cents / (run.forecast_cents or np.nan):.0%}",
        f"{run.stated_reliability or np.nan:.1%}",
        f"{run.observed_reliability or np.nan:.1%}",
        str(run.losing_hours),
    ]


def speed_row(count: int) -> list[object]:
    wind = generated.generated_folder(generated.weather_errors, history_days=HISTORY_DAYS, days=1).series[1]
    forecasts = [HourForecast(mw) for mw in wind.forecast_mw[-24:]]
    history = History(wind.epoch_hours, wind.forecast_mw, wind.actual_mw)
    ders = [DerOutlook("wind", 21.6, None, forecasts, history)] * count
    hours, gate = calendar.day_hours(generated.FIRST_DAY), calendar.gate(generated.FIRST_DAY)
    return [f"{count:,}", duration(seconds(lambda: build_scenarios(ders, hours, gate, np.full(25, 0.04)), 3))]


def main(paths: Sequence[str]) -> None:
    named = ((Path(path).name, with_changes(read_folder(Path(path)), "prices=10")) for path in paths)
    print_table(
        "Calibration at 10 €/MW (plain error quantiles in brackets)",
        ["Data", "Hours", "Realized, €", "Of forecast", "Stated reliability", "Observed", "Losing hours"],
        calibration_rows(named if paths else cases()),
    )
    if not paths:
        title = f"A day's scenarios from {HISTORY_DAYS} days of history"
        print_table(title, ["DERs", "Time"], map(speed_row, (3, 1000)))


if __name__ == "__main__":
    main(sys.argv[1:])
