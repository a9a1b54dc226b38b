"""One day of a pool, for staff and for an owner."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial
from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Query, Response

from app.bidding.bids import list_forecast_payoffs
from app.bidding.prices import day_prices
from app.bidding.runs import HourPlan, get_plan
from app.control.offer_curves import list_offers
from app.dashboard.charts.money import payoffs_by_hour
from app.dashboard.earnings import marks_simulated
from app.dashboard.formats import sum_of
from app.dashboard.forms import Form
from app.dashboard.listing import EVERYTHING, by_name, fetched, sliced
from app.dashboard.visit import SignedIn, Visit
from app.engine.choices import Side
from app.engine.hour import Dvpp
from app.engine.scenarios.explain import rests_on_prior
from app.fingrid.calendar import day_end, day_hours, day_start
from app.market.documents import list_documents
from app.platform.errors import NotFound
from app.platform.web import DayInPath
from app.registry.ders import list_ders
from app.settlement.disputes import list_disputes
from app.settlement.schemas.settlements import AmountsOut, SettledHourOut, SettlementOut
from app.settlement.versions import get_settlement, list_versions
from app.workflow import day_status
from app.workflow.models import UNFINISHED

router = APIRouter()


@dataclass(frozen=True)
class _HourRow:
    start: datetime
    plan: HourPlan
    prices_eur_per_mw: dict[str, float]
    settled: SettledHourOut | None
    sold_mw: dict[Side, float]  # once the auction is over

    @property
    def dvpps(self) -> list[Dvpp]:
        return [dvpp for offer in self.plan.offers if offer.steps for dvpp in offer.steps[-1].dvpps]

    @property
    def busiest_side(self) -> Side:
        """Where the hour's page opens: on a side that failed, or else on one that sold something."""
        games = self.settled.games if self.settled else []
        failed = (game.side for game in games if game.passed is False)
        return next(failed, "down" if self.sold_mw.get("down") and not self.sold_mw.get("up") else "up")


@router.get("/pools/{pool_id}/days/{day}")
def day_page(
    visit: SignedIn, pool_id: UUID, day: DayInPath, version: Annotated[int | None, Query(ge=1)] = None
) -> Response:
    return show_day(visit, pool_id, day, version=version)


def show_day(
    visit: Visit, pool_id: UUID, day: date, forms: dict[str, Form] | None = None, version: int | None = None
) -> Response:
    pool, session, caller = visit.pool(pool_id), visit.session, visit.caller
    versions, forecast = [], []
    with suppress(NotFound):
        versions = list_versions(session, caller, pool.id, day, EVERYTHING).items
    settlement = get_settlement(session, caller, pool.id, day, version) if versions or version else None
    if settlement is None:
        with suppress(NotFound):
            forecast = list_forecast_payoffs(session, caller, pool.id, day).items
    payoffs = sorted(settlement.payoffs, key=lambda der: -float(der.payoff_eur)) if settlement else []
    context: dict[str, object] = {
        "day": day,
        "settlement": settlement,
        "total": {name: sum_of(payoffs, name) for name in AmountsOut.model_fields},
        "versions": versions,
        "forecast": forecast,
        "payoffs": sliced(visit, payoffs, name_of=by_name),
        "simulated": settlement and settlement.simulated and marks_simulated(visit, pool.id),
        "chart": payoffs_by_hour(
            day, settlement.hours if settlement else forecast, visit.colours.of, alone=caller.is_staff
        ),
        "disputes": list_disputes(session, caller, EVERYTHING, pool.id, day).items,
    }
    if not caller.is_staff:
        own = [] if settlement else list_ders(session, caller, EVERYTHING, pool.id).items
        active = [der for der in own if der.status in ("active", "paused")]
        return visit.show("owner_day", forms, **context, ders=sliced(visit, active, "ders"))
    return visit.show("day", forms, **context, **_for_staff(visit, pool.id, day, settlement))


def _for_staff(visit: Visit, pool_id: UUID, day: date, settlement: SettlementOut | None) -> dict[str, object]:
    session, caller = visit.session, visit.caller
    status = day_status.get_day(session, caller, pool_id, day, visit.now)
    hours, by_side, untried = [], False, []
    if status.bid_at:
        planned, prices = get_plan(session, caller, pool_id, day), day_prices(session, pool_id, day)
        market = planned.pool.settings.market
        by_side = market.priced_by_cost or market.combination or market.sell_down
        untried = [der for der in planned.pool.ders if rests_on_prior(der.scenario_method)]
        sold_mw = _sold_mw(visit, pool_id, day) if by_side else {}
        for hour, start in enumerate(day_hours(day)):
            settled = settlement.hours[hour] if settlement else None
            # A version keeps the prices that it was settled at.
            known = prices[hour] | (settled.prices_eur_per_mw if settled else {})
            hours.append(_HourRow(start, planned.hours[hour], known, settled, sold_mw.get(hour, {})))
    return {
        "status": status,
        "hours": hours,
        "by_side": by_side,
        "untried": untried,
        "offered": {product for row in hours for offer in row.plan.offers for product in offer.products},
        "started": visit.now >= day_start(day),
        "ended": visit.now >= day_end(day),
        "running": [job for job in status.jobs if job.status in UNFINISHED],
        "documents": fetched(visit, partial(list_documents, session, caller, pool_id=pool_id, day=day)),
    }


def _sold_mw(visit: Visit, pool_id: UUID, day: date) -> dict[int, dict[Side, float]]:
    """By hour and side. A withdrawn day has none."""
    sold_mw: dict[int, dict[Side, float]] = {}
    with suppress(NotFound):
        for curve in list_offers(visit.session, visit.caller, pool_id, day, visit.now).items:
            if curve.sold_mw is not None:
                sold_mw.setdefault(curve.hour, {})[curve.side] = sum(curve.sold_mw.values())
    return sold_mw
