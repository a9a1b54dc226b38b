"""A day's bids, and what they are forecast to pay."""

from datetime import date
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.bidding.models import ForecastHour
from app.bidding.prices import day_prices, forecast_price
from app.bidding.runs import HourPlan, PlannedRun, get_plan
from app.bidding.schemas import BidOut, ForecastPayoffsOut, PayoffOut
from app.bidding.stored import outcome_from_json
from app.engine.money import hour_cents
from app.platform.paging import Page
from app.platform.schemas import euros
from app.registry.access import Caller


def list_bids(session: Session, caller: Caller, pool_id: UUID, day: date) -> Page[BidOut]:
    caller.require_staff()
    planned = get_plan(session, caller, pool_id, day)
    return Page(
        items=[
            present_bid(planned, plan, number) for plan in planned.hours for number in range(len(plan.dvpps))
        ]
    )


def present_bid(planned: PlannedRun, plan: HourPlan, number: int) -> BidOut:
    dvpp = plan.dvpps[number]
    members = [planned.pool.ders[index] for index in dvpp.members]
    return BidOut(
        hour=plan.row.hour,
        start=plan.start,
        dvpp=number,
        members=[der.id for der in members],
        member_names=[der.name for der in members],
        bid_mw=dvpp.bid_mw,
        reliability=dvpp.reliability,
        quantities_mw=plan.market.quantities_mw(dvpp.bid_mw),
    )


def list_forecast_payoffs(
    session: Session, caller: Caller, pool_id: UUID, day: date
) -> Page[ForecastPayoffsOut]:
    """The hours whose forecast game is computed. An owner gets its own DERs, and totals of those alone."""
    planned = get_plan(session, caller, pool_id, day)
    query = select(ForecastHour).where(ForecastHour.id.in_([plan.row.id for plan in planned.hours]))
    outcomes = {row.id: outcome_from_json(row.outcome) for row in session.scalars(query)}
    shown = planned.pool.visible_to(caller)
    items = []
    for plan, clearing in zip(planned.hours, day_prices(session, pool_id, day), strict=True):
        if (outcome := outcomes.get(plan.row.id)) is None:
            continue
        price, basis = forecast_price(plan.market, clearing, plan.row.expected_prices_eur_per_mw)
        _, paid, alone = hour_cents(outcome, price or 0.0)
        payoffs = [
            PayoffOut(
                der_id=der.id,
                name=der.name,
                payoff_eur=euros(paid[index]),
                standalone_eur=euros(alone[index]),
            )
            for index, der in shown.items()
        ]
        items.append(
            ForecastPayoffsOut(
                hour=plan.row.hour,
                start=plan.start,
                rule=outcome.allocation.rule,
                reason=outcome.allocation.reason,
                price_eur_per_mw=price,
                price_basis=basis,
                total_mw=float(outcome.allocation.payoffs[list(shown)].sum()),
                total_eur=None if price is None else euros(sum(paid[index] for index in shown)),
                payoffs=[] if price is None else payoffs,
            )
        )
    return Page(items=items)
