"""What a selection of DERs earned over a period, for tiles, charts and tables."""

from dataclasses import dataclass, replace
from datetime import date
from uuid import UUID

from app.dashboard.charts import money
from app.dashboard.charts.parts import Chart, Series, largest, with_others
from app.dashboard.listing import EVERYTHING
from app.dashboard.visit import Visit
from app.fingrid.calendar import DAY, day_of
from app.platform.paging import PageRequest
from app.settlement.schemas.settlements import AmountsOut, Grouping, TotalOut
from app.settlement.totals import Selection, list_settled_days, sum_settlements

RECENT_DAYS = 30


@dataclass(frozen=True)
class Earnings:
    total: AmountsOut
    ders: list[TotalOut]  # the best paid first
    days: list[TotalOut]
    by_day: Chart
    by_der: Chart

    @property
    def first_day(self) -> date:
        return date.fromisoformat(self.days[0].key)

    @property
    def last_day(self) -> date:
        return date.fromisoformat(self.days[-1].key)


def recent(visit: Visit, selection: Selection) -> Selection:
    """Up to the latest settled day, which in a replay pool may be long ago."""
    latest = list_settled_days(visit.session, visit.caller, selection, PageRequest(1)).items
    last_day = latest[0].day if latest else day_of(visit.now)
    return replace(selection, first_day=last_day - (RECENT_DAYS - 1) * DAY, last_day=last_day)


def earnings_of(visit: Visit, selection: Selection) -> Earnings | None:
    by_der = sum_settlements(visit.session, visit.caller, selection, "der", EVERYTHING)
    if not by_der.items:
        return None
    ders, days = by_der.items, _sums(visit, selection, "day")
    drawn = []
    for place in largest([float(der.payoff_eur) for der in ders]):
        der_id = UUID(ders[place].key)
        paid = {day.key: day.payoff_eur for day in _sums(visit, replace(selection, der_id=der_id), "day")}
        drawn.append(
            Series(ders[place].name, visit.colours.of(der_id), [float(paid.get(d.key, 0)) for d in days])
        )
    return Earnings(
        total=by_der.total,
        ders=sorted(ders, key=lambda der: -float(der.payoff_eur)),
        days=days,
        by_day=money.payoffs_by_day(days, with_others(drawn, [float(d.payoff_eur) for d in days], len(ders))),
        by_der=money.pool_against_alone(ders, visit.colours.of),
    )


def _sums(visit: Visit, selection: Selection, group_by: Grouping) -> list[TotalOut]:
    return sum_settlements(visit.session, visit.caller, selection, group_by, EVERYTHING).items
