"""A backtest in full: the folder as it is, its variations, and what misreporting would have paid."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from app.backtest.changes import with_changes
from app.backtest.folder import Folder
from app.backtest.period import Period, Selection, choose_period
from app.backtest.replay import ReplayedHour, play, trials
from app.engine.choices import MAX_EXACT_DERS
from app.engine.criteria import Criteria, measure_criteria
from app.engine.money import hour_cents
from app.engine.play import PlayedHour
from app.engine.scenarios.past import epoch_hour
from app.fingrid.calendar import day_of, day_start

MISREPORTS_PERCENT = (-20, -10, 10, 20)


@dataclass(frozen=True)
class Run:
    """One replay, summed up."""

    hours: Sequence[ReplayedHour]
    criteria: Criteria
    # Over the bids of which the market took anything; None if there were none.
    bids: int
    failed_bids: int
    stated_reliability: float | None

    @classmethod
    def of(cls, hours: Iterable[ReplayedHour]) -> "Run":
        replayed = list(hours)
        tested = [each for hour in replayed for each in hour.deliveries if each.capability_mw is not None]
        return cls(
            replayed,
            measure_criteria([hour.record for hour in replayed]),
            bids=len(tested),
            failed_bids=sum(not delivery.passed for delivery in tested),
            stated_reliability=fmean(delivery.dvpp.reliability for delivery in tested) if tested else None,
        )

    @property
    def observed_reliability(self) -> float | None:
        return 1 - self.failed_bids / self.bids if self.bids else None

    @property
    def forecast_cents(self) -> int:
        return sum(hour.record.forecast.total_cents for hour in self.hours)

    @property
    def realized_cents(self) -> int:
        return self.criteria.efficiency.money_in_cents

    @property
    def standalone_cents(self) -> int:
        return sum(der.standalone_realized_cents for der in self.criteria.consistency.values())

    @property
    def losing_hours(self) -> int:
        return sum(hour.record.realized.total_cents < 0 for hour in self.hours)

    @property
    def estimated(self) -> bool:
        return len(self.criteria.consistency) > MAX_EXACT_DERS


@dataclass(frozen=True)
class Study:
    folder: Folder
    base: Run
    variations: dict[str, Run]  # by the changes, as they were written
    misreported_cents: dict[str, dict[int, int]] | None  # C2: a DER's own payoff, by its error in percent
    notes: list[str]


def run_study(
    folder: Folder,
    selection: Selection,
    variations: Sequence[str] = (),
    *,
    incentives: bool = False,
    on_hour: Callable[[int], None] = lambda total_hours: None,
) -> Study:
    """Everything is checked before the first hour is played. `on_hour` is called after each."""
    period = choose_period(folder, selection)
    varied = {changes: with_changes(folder, changes) for changes in variations}
    periods = {changes: choose_period(each, selection) for changes, each in varied.items()}
    replays = 1 + incentives * len(MISREPORTS_PERCENT) * len(folder.series)
    total_hours = replays * len(period.starts) + sum(len(each.starts) for each in periods.values())

    def replay(folder: Folder, period: Period) -> Run:
        hours = []
        for trial in trials(folder, period.starts):
            hours.append(play(trial))
            on_hour(total_hours)
        return Run.of(hours)

    def payoff_cents(index: int, percent: int) -> int:
        cents = 0
        for trial in trials(_misreporting(folder, period, index, percent), period.starts):
            realized = PlayedHour(trial.hour).evaluate(trial.actual, trial.accepted_share).realized
            cents += hour_cents(realized, trial.price_eur_per_mw)[1][index]
            on_hour(total_hours)
        return cents

    base = replay(folder, period)
    runs = {changes: replay(each, periods[changes]) for changes, each in varied.items()}
    misreported = None
    if incentives:
        misreported = {
            der.name: {percent: payoff_cents(index, percent) for percent in MISREPORTS_PERCENT}
            for index, der in enumerate(folder.pool.ders)
        }
    notes = [*folder.notes, *period.notes]
    notes += [
        f"{changes} has prices for {len(each.starts)} hours, not {len(period.starts)}."
        for changes, each in periods.items()
        if each.starts != period.starts
    ]
    if part_sold := sum(_sold_in_part(hour) for hour in base.hours):
        notes.append(
            f"In {part_sold} of {len(base.hours)} hours the market bought only part of the mix. "
            "Such a bid is easier to deliver than its stated reliability says."
        )
    if base.estimated:
        notes.append(f"Above {MAX_EXACT_DERS} DERs, payoffs and the core are estimates.")
    return Study(folder, base, runs, misreported, notes)


def _sold_in_part(hour: ReplayedHour) -> bool:
    return bool(hour.deliveries) and 0 < len(hour.market.weights(hour.accepted_share)) < len(hour.market.mix)


def _misreporting(folder: Folder, period: Period, index: int, percent: int) -> Folder:
    """One DER misreports from the first day on. As in the service, its error history then records that."""
    first_hour = epoch_hour(day_start(day_of(period.starts[0])))
    series = list(folder.series)
    series[index] = series[index].misreported(folder.pool.ders[index], 1 + percent / 100, first_hour)
    return replace(folder, series=series)
