"""What a selection of DERs earned over a period, for tiles, charts and tables.

Charts and comparisons are of the surplus, after the fee and the holding cost. Once a pool has a real day,
its simulated days are in none of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from uuid import UUID

from app.dashboard.charts import money
from app.dashboard.charts.parts import Chart, Series, largest, with_others
from app.dashboard.listing import EVERYTHING
from app.dashboard.visit import Visit
from app.fingrid.calendar import DAY, day_of
from app.platform.paging import PageRequest
from app.settlement.payable import has_real_day
from app.settlement.schemas.settlements import AmountsOut, Grouping, SettledDayOut, TotalOut
from app.settlement.totals import Selection, list_settled_days, sum_settlements
from app.workflow.schemas import DaySummary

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
    latest = list_settled_days(visit.session, visit.caller, _payable(visit, selection), PageRequest(1)).items
    last_day = latest[0].day if latest else day_of(visit.now)
    return replace(selection, first_day=last_day - (RECENT_DAYS - 1) * DAY, last_day=last_day)


def earnings_of(visit: Visit, selection: Selection) -> Earnings | None:
    selection = _payable(visit, selection)
    by_der = sum_settlements(visit.session, visit.caller, selection, "der", EVERYTHING)
    if not by_der.items:
        return None
    ders, days = by_der.items, _sums(visit, selection, "day")
    drawn = []
    for place in largest([float(der.net_surplus_eur) for der in ders]):
        der_id = UUID(ders[place].key)
        kept = {
            day.key: day.net_surplus_eur for day in _sums(visit, replace(selection, der_id=der_id), "day")
        }
        drawn.append(
            Series(ders[place].name, visit.colours.of(der_id), [float(kept.get(d.key, 0)) for d in days])
        )
    return Earnings(
        total=by_der.total,
        ders=sorted(ders, key=lambda der: -float(der.payoff_eur)),
        days=days,
        by_day=money.surplus_by_day(
            days, with_others(drawn, [float(d.net_surplus_eur) for d in days], len(ders))
        ),
        by_der=money.pool_against_alone(ders, visit.colours.of),
    )


def simulated_apart(visit: Visit, selection: Selection) -> AmountsOut | None:
    """What `earnings_of` leaves out."""
    if _payable(visit, selection) == selection:
        return None
    apart = sum_settlements(
        visit.session, visit.caller, replace(selection, simulated=True), "pool", EVERYTHING
    )
    return apart.total if apart.items else None


def marks_simulated(visit: Visit, pool_id: UUID) -> bool:
    """Whether a simulated day needs a mark of its own. In a pool that has no others, every page says so."""
    return visit.pool(pool_id).settings.gateway != "simulated" or has_real_day(visit.session, pool_id)


def simulated_days(visit: Visit, pool_id: UUID, among: Sequence[DaySummary | SettledDayOut]) -> set[date]:
    """Those that need the mark."""
    if not among or not marks_simulated(visit, pool_id):
        return set()
    days = [row.day for row in among]
    selection = Selection(pool_id, first_day=min(days), last_day=max(days), simulated=True)
    return {row.day for row in list_settled_days(visit.session, visit.caller, selection, EVERYTHING).items}


def _payable(visit: Visit, selection: Selection) -> Selection:
    real = selection.pool_id is not None and has_real_day(visit.session, selection.pool_id)
    return replace(selection, simulated=False) if real else selection


def _sums(visit: Visit, selection: Selection, group_by: Grouping) -> list[TotalOut]:
    return sum_settlements(visit.session, visit.caller, selection, group_by, EVERYTHING).items
