"""A backtest in full: the folder as it is, its variations, and what misreporting would have paid."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, groupby

from app.backtest.changes import with_changes
from app.backtest.folder import Folder
from app.backtest.period import Period, Selection, choose_period
from app.backtest.replay import ReplayedHour, Sale
from app.backtest.run import Run, Takings, takings_by_der
from app.backtest.workers import DayToReplay, replay_days
from app.engine.choices import MAX_EXACT_DERS
from app.engine.scenarios.explain import prior_note
from app.engine.scenarios.past import epoch_hour
from app.fingrid.calendar import day_of, day_start

MISREPORTS_PERCENT = (-20, -10, 10, 20)


@dataclass(frozen=True)
class Study:
    folder: Folder
    base: Run
    variations: dict[str, Run]  # by the changes, as they were written
    misreported: dict[str, dict[int, Takings]] | None  # C2: a DER's own takings, by its error in percent
    notes: list[str]


def run_study(
    folder: Folder,
    selection: Selection,
    variations: Sequence[str] = (),
    *,
    incentives: bool = False,
    on_hour: Callable[[int], None] = lambda total_hours: None,
) -> Study:
    """Everything is checked before the first hour is played. `on_hour` is called for each that is done."""
    period = choose_period(folder, selection)
    varied = {changes: with_changes(folder, changes) for changes in variations}
    periods = {changes: choose_period(each, selection) for changes, each in varied.items()}
    misreports = [
        (der, error) for der in range(len(folder.series) * incentives) for error in MISREPORTS_PERCENT
    ]
    replays = [(folder, period), *zip(varied.values(), periods.values(), strict=True)]
    replays += [(_misreporting(folder, period, *misreport), period) for misreport in misreports]
    replayed = _replay_all(replays, len(replays) - len(misreports), on_hour)

    base = Run.of(next(replayed))
    runs = {changes: Run.of(next(replayed)) for changes in varied}
    misreported: dict[str, dict[int, Takings]] = {}
    for (der, error), hours in zip(misreports, replayed, strict=True):
        misreported.setdefault(folder.pool.ders[der].name, {})[error] = takings_by_der(hours)[der]
    notes = [*folder.notes, *period.notes]
    notes += [
        f"{changes} has prices for {len(each.starts)} hours, not {len(period.starts)}."
        for changes, each in periods.items()
        if each.starts != period.starts
    ]
    if part_sold := sum(any(map(_sold_in_part, hour.sales)) for hour in base.hours):
        notes.append(
            f"In {part_sold} of {len(base.hours)} hours the market bought only part of the mix. "
            "Such a bid is easier to deliver than its stated reliability says."
        )
    days_on_prior = {(name, day_of(hour.start)) for hour in base.hours for name in hour.on_prior}
    if note := prior_note(Counter(name for name, _ in sorted(days_on_prior))):
        notes.append(note)
    if base.estimated:
        notes.append(f"Above {MAX_EXACT_DERS} DERs, payoffs and the core are estimates.")
    return Study(folder, base, runs, misreported or None, notes)


def _replay_all(
    replays: Sequence[tuple[Folder, Period]], in_full: int, on_hour: Callable[[int], None]
) -> Iterator[list[ReplayedHour]]:
    """The hours of each replay in turn. Of those after the first `in_full`, only the money is needed."""
    days = [
        DayToReplay(place, list(starts), money_only=place >= in_full)
        for place, (_, period) in enumerate(replays)
        for _, starts in groupby(period.starts, day_of)
    ]
    total_hours = sum(len(day.starts) for day in days)
    done = zip(days, replay_days([folder for folder, _ in replays], days), strict=True)
    for _, of_one_replay in groupby(done, lambda pair: pair[0].folder):
        hours = []
        for hour in chain.from_iterable(of_day for _, of_day in of_one_replay):
            hours.append(hour)
            on_hour(total_hours)
        yield hours


def _sold_in_part(sale: Sale) -> bool:
    return sum(sale.market.weights(sale.game.accepted_share).values()) < 1 - 1e-9


def _misreporting(folder: Folder, period: Period, index: int, percent: int) -> Folder:
    """One DER misreports from the first day on. As in the service, its error history then records that."""
    first_hour = epoch_hour(day_start(day_of(period.starts[0])))
    series = list(folder.series)
    series[index] = series[index].misreported(folder.pool.ders[index], 1 + percent / 100, first_hour)
    return replace(folder, series=series)
