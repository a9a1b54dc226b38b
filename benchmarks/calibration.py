"""Do the bids hold up? Our scenarios beside the last release's, under both sanctions.

    python -m benchmarks.calibration [FOLDER ...]

Every DER is offered upward, and every price is 10 €/MW. Named folders replace the usual cases.
"""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import groupby
from pathlib import Path
from typing import get_args

import numpy as np

from app.backtest.changes import with_changes
from app.backtest.folder import Folder, read_folder
from app.backtest.period import Selection, choose_period
from app.backtest.replay import trials
from app.engine.choices import PenaltyBasis
from app.engine.delivery import deliver
from app.engine.play import plan_bids
from app.engine.scenarios.build import build_scenarios
from app.engine.scenarios.inputs import DayScenarios
from app.engine.scenarios.past import epoch_hour
from app.fingrid import calendar
from benchmarks import generated_folders as generated
from benchmarks.released import RELEASE, in_new_process
from benchmarks.report import print_table
from benchmarks.scenarios import Day, build_days

SHARED = Path(__file__).parents[2] / "shared"
PRICE_EUR_PER_MW = 10
_UPWARD = "market.sell_down=false;market.combination=false;market.priced_by_cost=false"


@dataclass(frozen=True)
class Case:
    name: str
    folder: Folder
    first_day: date = date.min
    last_day: date = date.max


def measured_cases() -> Iterator[Case]:
    one_farm, elia = (read_folder(SHARED / "sites" / name) for name in ("one-farm", "elia-quantiles"))
    first_hour = epoch_hour(calendar.day_start(date(2010, 8, 1)))
    new = [series.at(series.epoch_hours[series.epoch_hours >= first_hour]) for series in one_farm.series]
    yield Case("`one-farm`", one_farm)
    yield Case(
        "Its first fortnight, without history", replace(one_farm, series=new), last_day=date(2010, 8, 14)
    )
    yield Case("`seven-farms`", read_folder(SHARED / "sites" / "seven-farms"))
    yield Case("`elia-quantiles`, from 9 February", elia, first_day=date(2023, 2, 9))
    yield Case("`april-2025`", read_folder(SHARED / "april-2025"))


def generated_cases() -> Iterator[Case]:
    make, weather = generated.generated_folder, generated.weather_errors
    yield Case("Generated: outages", make(generated.outages))
    yield Case("Generated: errors that double midway", make(generated.worsening))
    yield Case("Generated: nine DERs", make(weather, sites=4, days=30))
    yield Case("Generated: the first four weeks", make(weather, history_days=0, days=28))
    yield Case("Generated: true ensembles", with_members(make(generated.even_errors), 1))
    yield Case("Generated: ensembles a third as wide", with_members(make(generated.even_errors), 1 / 3))
    yield Case("Generated: a battery that is out a tenth of the time", with_outages(make(weather)))


def with_members(folder: Folder, width: float) -> Folder:
    """25 members for wind and PV, whose spread is `width` times that of the paper's errors."""
    random, all_series = np.random.default_rng(1), []
    for der, series in zip(folder.pool.ders, folder.series, strict=True):
        if der.kind in ("wind", "pv"):
            share = series.forecast_mw[:, None] / der.rated_power_mw
            rmse = 0.065 if der.kind == "wind" else 0.045 * (share > 0)
            members = (share + width * rmse * random.standard_normal((len(share), 25))).clip(0, 1)
            members_mw = der.rated_power_mw * members
            series = replace(series, forecast_mw=np.median(members_mw, axis=1), spread_mw=members_mw)
        all_series.append(series)
    return replace(folder, series=all_series)


def with_outages(folder: Folder) -> Folder:
    battery, *others = folder.series
    out = generated.persistent_noise(np.random.default_rng(1), len(battery.actual_mw), 0.95) < -1.28
    return replace(folder, series=[replace(battery, actual_mw=battery.actual_mw * ~out), *others])


def row(case: Case) -> list[str]:
    folder = with_changes(case.folder, f"{_UPWARD};prices={PRICE_EUR_PER_MW}")
    starts = choose_period(folder, Selection(case.first_day, case.last_day, skip_missing_actuals=True)).starts
    days = [_day(folder, day) for day, _ in groupby(starts, calendar.day_of)]
    ours = [build_scenarios(*day, folder.pool.scenario_options) for day in days]
    now, before = (
        _figures(folder, starts, built) for built in (ours, in_new_process(build_days, days, released=True))
    )
    return [case.name, *(f"{own} ({baseline})" for own, baseline in zip(now, before, strict=True))]


def _day(folder: Folder, day: date) -> Day:
    hours = calendar.day_hours(day)
    epoch_hours = np.array([epoch_hour(start) for start in hours])
    ders = [
        series.outlook(der, epoch_hours) for der, series in zip(folder.pool.ders, folder.series, strict=True)
    ]
    return ders, hours, calendar.gate(day), np.array(folder.pool.scenario_probabilities)


def _figures(folder: Folder, starts: Sequence[datetime], built: Sequence[DayScenarios]) -> Iterator[str]:
    """Only the pool's own bids are tested. How the money is shared does not change it."""
    days = iter(built)
    played = list(trials(folder, starts, lambda *_: next(days)))
    for basis in get_args(PenaltyBasis):
        deliveries = []
        for trial in played:
            hour = replace(trial.hour, market=replace(trial.hour.market, penalty_basis=basis))
            taken = dict.fromkeys(hour.market.mix, 1.0)
            deliveries += [deliver(hour, dvpp, trial.actual, taken) for dvpp in plan_bids(hour)]
        yield f"{PRICE_EUR_PER_MW * sum(each.reward_mw for each in deliveries):,.0f}"
        stated, observed = (
            np.mean(shares or np.nan)
            for shares in (
                [each.dvpp.reliability for each in deliveries],
                [each.passed for each in deliveries],
            )
        )
        yield f"{100 * stated:.1f} / {100 * observed:.1f}"


def main(paths: Sequence[str]) -> None:
    cases = [Case(Path(path).name, read_folder(Path(path))) for path in paths]
    if not paths:
        if SHARED.exists():
            cases += measured_cases()
        else:
            print(f"{SHARED} is absent, so only generated cases run.", file=sys.stderr)
        cases += generated_cases()
    columns = [name for basis in get_args(PenaltyBasis) for name in (f"`{basis}`, €", "Stated / observed, %")]
    print_table(
        f"Earnings and reliability (release {RELEASE} in brackets)", ["Data", *columns], map(row, cases)
    )


if __name__ == "__main__":
    main(sys.argv[1:])
