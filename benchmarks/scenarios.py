"""A day's scenarios from full history, as the pool grows, beside the last release."""

import time
from collections.abc import Sequence
from datetime import date, datetime
from itertools import pairwise

import numpy as np

from app.engine.arrays import Floats
from app.engine.scenarios.build import build_scenarios
from app.engine.scenarios.inputs import HISTORY_DAYS, DayScenarios, DerOutlook, History, HourForecast
from app.engine.scenarios.past import epoch_hour
from app.fingrid import calendar
from benchmarks.released import RELEASE, in_new_process
from benchmarks.report import duration, print_table

DAY = date(2025, 5, 1)
SIZES = (20, 200, 2000)

Day = tuple[Sequence[DerOutlook], Sequence[datetime], datetime, Floats]


def build_days(days: Sequence[Day]) -> list[DayScenarios]:
    """For `in_new_process`, so that another benchmark can bid on the release's scenarios."""
    return [build_scenarios(*day) for day in days]


def generated_day(count: int) -> Day:
    """Wind farms that share half of their errors' variance."""
    random, hours = np.random.default_rng(0), calendar.day_hours(DAY)
    past = epoch_hour(hours[0]) + np.arange(-24 * HISTORY_DAYS, 0)
    shared_mw = random.normal(0, 1, len(past))
    ders = []
    for _ in range(count):
        forecast_mw = 10 + 8 * np.sin(np.arange(len(past) + 24) / 17 + random.random())
        actual_mw = (forecast_mw[:-24] + shared_mw + random.normal(0, 1, len(past))).clip(0, 20)
        forecasts = [HourForecast(mw) for mw in forecast_mw[-24:].tolist()]
        ders.append(DerOutlook("wind", 20, None, forecasts, History(past, forecast_mw[:-24], actual_mw)))
    return ders, hours, calendar.gate(DAY), np.full(25, 0.04)


def cpu_seconds() -> list[float]:
    """The least of three runs for each size. The sizes take turns, so that other load falls on all alike."""
    days = [generated_day(count) for count in SIZES]
    least_s = [np.inf] * len(days)
    for _ in range(3):
        for index, day in enumerate(days):
            start = time.process_time()
            build_scenarios(*day)
            least_s[index] = min(least_s[index], time.process_time() - start)
    return least_s


def main() -> None:
    rows = []
    for name, released in (("Now", False), (RELEASE, True)):
        times_s = in_new_process(cpu_seconds, released=released)
        rows.append(
            [
                name,
                *map(duration, times_s),
                *(f"{ratio:.1f}" for ratio in np.divide(times_s[1:], times_s[:-1])),
            ]
        )
    steps = (f"{more:,} over {fewer:,}" for fewer, more in pairwise(SIZES))
    header = ["", *(f"{count:,} DERs" for count in SIZES), *steps]
    print_table(f"CPU time of a day's scenarios from {HISTORY_DAYS} days of history", header, rows)


if __name__ == "__main__":
    main()
