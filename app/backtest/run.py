"""One replay, summed up."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from statistics import fmean

from app.backtest.replay import ReplayedHour, Sale
from app.engine.choices import MAX_EXACT_DERS, Side
from app.engine.criteria import Criteria, measure_criteria
from app.fingrid.calendar import day_of


@dataclass(frozen=True)
class Takings:
    """Of a DER or the pool, over many hours."""

    payoff_cents: int
    holding_cost_cents: int | None  # of the hours in which it is known; None if that leaves nothing

    @property
    def surplus_cents(self) -> int | None:
        return None if self.holding_cost_cents is None else self.payoff_cents - self.holding_cost_cents

    @classmethod
    def summed(cls, payoff_cents: Iterable[int], cost_cents: Sequence[int | None]) -> "Takings":
        known_cents = sum(filter(None, cost_cents))
        return cls(sum(payoff_cents), None if None in cost_cents and not known_cents else known_cents)

    @classmethod
    def of_pool(cls, by_der: Sequence["Takings"]) -> "Takings":
        """A part of the cost is never passed off as all of it."""
        costs = [der.holding_cost_cents for der in by_der]
        return cls(
            sum(der.payoff_cents for der in by_der), None if None in costs else sum(filter(None, costs))
        )


def takings_by_der(hours: Sequence[ReplayedHour], side: Side | None = None) -> list[Takings]:
    earned = [sale.earned for hour in hours for sale in hour.sales if side in (None, sale.side)]
    return [
        Takings.summed(
            (each.payoff_cents[der] for each in earned), [each.holding_cost_cents[der] for each in earned]
        )
        for der in range(len(hours[0].names))
    ]


@dataclass(frozen=True)
class Run:
    hours: Sequence[ReplayedHour]
    criteria: Criteria
    takings: dict[str, Takings]  # by DER
    # Over the bids of which the market took anything; None if there were none.
    bids: int
    failed_bids: int
    stated_reliability: float | None

    @classmethod
    def of(cls, hours: Iterable[ReplayedHour]) -> "Run":
        replayed = list(hours)
        names = replayed[0].names
        tested = [each for hour in replayed for sale in hour.sales for each in sale.deliveries]
        criteria = measure_criteria([record for hour in replayed for record in hour.records])
        return cls(
            replayed,
            replace(
                criteria,
                hours=len(replayed),
                consistency={name: criteria.consistency[name] for name in names},
            ),
            dict(zip(names, takings_by_der(replayed), strict=True)),
            bids=len(tested),
            failed_bids=sum(not delivery.passed for delivery in tested),
            stated_reliability=fmean(delivery.dvpp.reliability for delivery in tested) if tested else None,
        )

    @property
    def days(self) -> tuple[date, date]:
        """The first and the last."""
        return day_of(self.hours[0].start), day_of(self.hours[-1].start)

    @property
    def sales(self) -> list[Sale]:
        return [sale for hour in self.hours for sale in hour.sales]

    @property
    def total(self) -> Takings:
        return Takings.of_pool(list(self.takings.values()))

    def on_side(self, side: Side) -> Takings:
        return Takings.of_pool(takings_by_der(self.hours, side))

    def hours_sold(self, side: Side) -> int:
        return sum(any(sale.side == side for sale in hour.sales) for hour in self.hours)

    @property
    def observed_reliability(self) -> float | None:
        return 1 - self.failed_bids / self.bids if self.bids else None

    @property
    def forecast_cents(self) -> int:
        return sum(hour.forecast_cents for hour in self.hours)

    @property
    def realized_cents(self) -> int:
        return self.criteria.efficiency.money_in_cents

    @property
    def standalone_cents(self) -> int:
        return sum(der.standalone_realized_cents for der in self.criteria.consistency.values())

    @property
    def losing_hours(self) -> int:
        return sum(hour.earned.total_cents < 0 for hour in self.hours)

    @property
    def estimated(self) -> bool:
        return any(len(sale.game.players) > MAX_EXACT_DERS for sale in self.sales)
