"""The paper's criteria C1, C3, C4 and C5, measured over any hours. C2 needs replays: see the backtest.

As in the paper's table, C1 and C4 count only hours with a price above 0. In the others every value is 0.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import get_args

from app.engine.choices import AppliedRule
from app.engine.hour import Outcome
from app.engine.money import hour_cents
from app.engine.period_core import Excesses, PeriodCore, PeriodStability

_MIN_DAYS_FOR_INTERVAL = 5


@dataclass(frozen=True)
class GameRecord:
    """One allocated game in money. Each sequence follows the hour's `ders`."""

    rule: AppliedRule
    in_core: bool
    min_excess_eur: float
    total_cents: int
    payoff_cents: Sequence[int]
    standalone_cents: Sequence[int]
    shapley_distance_eur: float  # half of Σ |payoff − Shapley value|: the money that changes hands
    excesses: Excesses | None = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, outcome: Outcome, price_eur_per_mw: float) -> "GameRecord":
        allocation = outcome.allocation
        return cls(
            allocation.rule,
            bool(allocation.in_core),
            float(allocation.min_excess) * price_eur_per_mw,
            *hour_cents(outcome, price_eur_per_mw),
            float(abs(allocation.payoffs - allocation.shapley).sum()) / 2 * price_eur_per_mw,
            Excesses.of(outcome, price_eur_per_mw),
        )


@dataclass(frozen=True)
class HourRecord:
    """The forecast and realized game of one side of an hour, at one price: Σ w·α·clearing price."""

    day: date
    start: datetime
    ders: Sequence[str]  # any key that tells DERs apart; they may differ from hour to hour
    price_eur_per_mw: float
    forecast: GameRecord
    realized: GameRecord


@dataclass(frozen=True)
class Stability:
    """C1: does anyone do better outside the pool?"""

    hours_in_core: int
    worst_excess_eur: float | None  # below 0, some group would have earned that much more on its own
    worst_excess_start: datetime | None
    hours_below_standalone: dict[str, int]  # by DER; by more than the cent that rounding can take
    ders_below_standalone: list[str]  # over the whole period
    period: PeriodStability | None = None  # the same for every coalition


@dataclass(frozen=True)
class Efficiency:
    """C3: is exactly the realized reward paid out?"""

    money_in_cents: int
    money_out_cents: int
    unbalanced_hours: int


@dataclass(frozen=True)
class Fairness:
    """C4: how often does the Shapley value apply, and how far from it are the payoffs?"""

    hours_by_rule: dict[AppliedRule, int]
    # The paper's three columns. Where the nucleolus is outside the core, the core is empty.
    shapley_hours: int
    nucleolus_in_core_hours: int
    nucleolus_outside_core_hours: int
    shapley_distance_eur: float
    shapley_distance_share: float | None  # of Σ |v(N)|


@dataclass(frozen=True)
class Consistency:
    """C5, for one DER: does it get what was forecast?"""

    hours: int
    forecast_cents: int
    realized_cents: int
    standalone_forecast_cents: int
    standalone_realized_cents: int
    bias_eur_per_hour: float  # realized less forecast
    bias_half_interval_eur_per_hour: float | None  # about 95%; None for a period of a few days


@dataclass(frozen=True)
class Criteria:
    hours: int
    priced_hours: int  # an hour that is sold on both sides counts twice, here and in C1 and C4
    forecast_stability: Stability
    realized_stability: Stability
    efficiency: Efficiency
    forecast_fairness: Fairness
    realized_fairness: Fairness
    consistency: dict[str, Consistency]


def measure_criteria(hours: Iterable[HourRecord]) -> Criteria:
    """The hours may be streamed: their tables of coalitions are added up, and not kept."""
    forecast_core, realized_core = PeriodCore(), PeriodCore()

    def added(core: PeriodCore, hour: HourRecord, game: GameRecord) -> GameRecord:
        if game.excesses and hour.price_eur_per_mw > 0:
            core.add(hour.ders, game.excesses)
        return replace(game, excesses=None)

    hours = [
        replace(
            hour,
            forecast=added(forecast_core, hour, hour.forecast),
            realized=added(realized_core, hour, hour.realized),
        )
        for hour in hours
    ]
    priced = [hour for hour in hours if hour.price_eur_per_mw > 0]
    forecast, realized = [hour.forecast for hour in priced], [hour.realized for hour in priced]
    return Criteria(
        hours=len({hour.start for hour in hours}),
        priced_hours=len(priced),
        forecast_stability=_stability(priced, forecast, forecast_core),
        realized_stability=_stability(priced, realized, realized_core),
        efficiency=_efficiency([hour.realized for hour in hours]),
        forecast_fairness=_fairness(forecast),
        realized_fairness=_fairness(realized),
        consistency=_consistency(hours),
    )


def _stability(hours: Sequence[HourRecord], games: Sequence[GameRecord], core: PeriodCore) -> Stability:
    hours_below: Counter[str] = Counter()
    gain_cents: Counter[str] = Counter()
    rounding_cents: Counter[str] = Counter()
    for hour, game in zip(hours, games, strict=True):
        for der, paid, alone in zip(hour.ders, game.payoff_cents, game.standalone_cents, strict=True):
            hours_below[der] += paid < alone - 1
            gain_cents[der] += paid - alone
            rounding_cents[der] += paid == alone - 1
    excesses = [(game.min_excess_eur, hour.start) for hour, game in zip(hours, games, strict=True)]
    worst_eur, worst_start = min(excesses) if excesses else (None, None)
    return Stability(
        hours_in_core=sum(game.in_core for game in games),
        worst_excess_eur=worst_eur,
        worst_excess_start=worst_start,
        hours_below_standalone=dict(hours_below),
        ders_below_standalone=[der for der, cents in gain_cents.items() if cents < -rounding_cents[der]],
        period=core.result(),
    )


def _efficiency(games: Sequence[GameRecord]) -> Efficiency:
    return Efficiency(
        money_in_cents=sum(game.total_cents for game in games),
        money_out_cents=sum(sum(game.payoff_cents) for game in games),
        unbalanced_hours=sum(game.total_cents != sum(game.payoff_cents) for game in games),
    )


def _fairness(games: Sequence[GameRecord]) -> Fairness:
    by_rule = Counter(game.rule for game in games)
    nucleoli = [game.in_core for game in games if game.rule in ("nucleolus", "prenucleolus")]
    distance_eur = math.fsum(game.shapley_distance_eur for game in games)
    turnover_eur = sum(abs(game.total_cents) for game in games) / 100
    return Fairness(
        hours_by_rule={rule: by_rule[rule] for rule in get_args(AppliedRule)},
        shapley_hours=len(games) - len(nucleoli),
        nucleolus_in_core_hours=sum(nucleoli),
        nucleolus_outside_core_hours=len(nucleoli) - sum(nucleoli),
        shapley_distance_eur=distance_eur,
        shapley_distance_share=distance_eur / turnover_eur if turnover_eur else None,
    )


def _consistency(hours: Sequence[HourRecord]) -> dict[str, Consistency]:
    # For each DER and day: hours, then cents in the order of Consistency's fields.
    sums: dict[str, dict[date, list[int]]] = defaultdict(lambda: defaultdict(lambda: [0] * 5))
    counted: dict[datetime, set[str]] = defaultdict(set)  # a store plays on both sides of an hour
    for hour in hours:
        games = (hour.forecast, hour.realized)
        columns = [game.payoff_cents for game in games] + [game.standalone_cents for game in games]
        for der, *cents in zip(hour.ders, *columns, strict=True):
            day = sums[der][hour.day]
            day[:] = [
                total + more
                for total, more in zip(day, [der not in counted[hour.start], *cents], strict=True)
            ]
        counted[hour.start].update(hour.ders)
    return {der: _der_consistency(list(days.values())) for der, days in sums.items()}


def _der_consistency(days: list[list[int]]) -> Consistency:
    hours, forecast, realized, alone_forecast, alone_realized = map(sum, zip(*days, strict=True))
    bias_cents = (realized - forecast) / hours
    half_interval_eur = None
    if len(days) >= _MIN_DAYS_FOR_INTERVAL:
        # Two standard errors, clustered by day: a day's hours share their weather.
        squares = sum((paid - promised - bias_cents * count) ** 2 for count, promised, paid, _, _ in days)
        half_interval_eur = 2 * math.sqrt(squares * len(days) / (len(days) - 1)) / hours / 100
    return Consistency(
        hours, forecast, realized, alone_forecast, alone_realized, bias_cents / 100, half_interval_eur
    )
