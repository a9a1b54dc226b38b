"""A DER's settled day, summed up by what decided each hour's amount."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from app.dashboard.formats import sum_of
from app.dashboard.words import CAUSE
from app.settlement.schemas.explanations import Cause, Explanation, SideExplanation


@dataclass(frozen=True)
class CauseTotal:
    cause: Cause
    hours: int
    payoff_eur: Decimal
    forecast_payoff_eur: Decimal


def deciding_sides(hour: Explanation) -> list[SideExplanation]:
    """Those that the DER played on, the gravest cause first; or else the one on which it came nearest."""
    sides = sorted(hour.sides, key=lambda side: list(CAUSE).index(side.cause))
    return [side for side in sides if side.taken] or sides[:1]


def totals_by_cause(hours: Sequence[Explanation]) -> list[CauseTotal]:
    """An hour that was held both ways counts under each of its causes."""
    sides, counted = defaultdict(list), defaultdict(set)
    for hour in hours:
        for side in deciding_sides(hour):
            sides[side.cause].append(side)
            counted[side.cause].add(hour.hour)
    return [
        CauseTotal(
            cause,
            len(counted[cause]),
            sum_of(sides[cause], "payoff_eur"),
            sum_of(sides[cause], "forecast_payoff_eur"),
        )
        for cause in CAUSE
        if cause in sides
    ]
