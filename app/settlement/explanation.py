"""Why a DER got its amount. Nothing here names another DER, or gives its forecast or payoff."""

from datetime import date
from uuid import UUID

from sqlalchemy.orm import Session

from app.engine.money import hour_cents, to_cents
from app.platform.errors import NotFound
from app.platform.paging import Page
from app.platform.schemas import euros
from app.registry.access import Caller
from app.registry.ders import get_der
from app.settlement.models import Settlement
from app.settlement.reading import SettledHour, get_version, load_hours
from app.settlement.schemas.hours import Explanation


def explain(
    session: Session,
    caller: Caller,
    der_id: UUID,
    day: date,
    hour: int | None = None,
    version: int | None = None,
) -> Page[Explanation]:
    der = get_der(session, caller, der_id)
    settlement = get_version(session, caller, der.pool_id, day, version)
    hours = load_hours(session, settlement, hour)
    index = hours[0].planned.pool.index_of.get(der.id)
    if index is None:
        raise NotFound(f"This DER did not take part on {day}.")
    return Page(items=[_explain_hour(settlement, settled, index) for settled in hours])


def _explain_hour(settlement: Settlement, settled: SettledHour, index: int) -> Explanation:
    money, plan, realized = settled.money, settled.plan, settled.realized
    price = money.price_eur_per_mw
    dvpp = plan.dvpp_of(index)
    had_forecast = index not in plan.row.without_forecast
    charges_mw, interval_mw = realized.cause_charges_mw, realized.allocation.half_interval
    facts = Explanation(
        hour=money.hour,
        start=plan.start,
        version=settlement.version,
        payoff_eur=euros(money.payoff_cents[index]),
        forecast_payoff_eur=euros(hour_cents(settled.forecast, price)[1][index]),
        standalone_eur=euros(money.standalone_cents[index]),
        pool_eur=euros(money.total_cents),
        pool_without_eur=euros(to_cents(realized.without_mw[index] * price)),
        cause_charge_eur=euros(0 if charges_mw is None else to_cents(charges_mw[index] * price)),
        half_interval_eur=None if interval_mw is None else float(interval_mw[index] * price),
        rule=realized.allocation.rule,
        reason=realized.allocation.reason,
        bid_mw=dvpp.bid_mw if dvpp else 0.0,
        dvpp_size=len(dvpp.members) if dvpp else 0,
        passed=settled.deliveries[plan.dvpps.index(dvpp)].passed if dvpp else None,
        price_eur_per_mw=price,
        accepted_share=settled.accepted_share,
        had_forecast=had_forecast,
        actual_mw=float(settled.actual.power_mw[index])
        if had_forecast and money.passed is not None
        else None,
        assumed_zero=money.hour in settlement.assumed_zero.get(str(settled.planned.pool.ders[index].id), []),
        summary="",
    )
    facts.summary = " ".join(_sentences(facts, pool_bid=bool(plan.dvpps), sold=money.passed is not None))
    return facts


def _sentences(facts: Explanation, *, pool_bid: bool, sold: bool) -> list[str]:
    if not pool_bid:
        return ["The pool made no bid in this hour, so there is nothing to share."]
    if not sold:
        return ["The market took none of the pool's bid in this hour, so there is nothing to share."]
    said = []
    if not facts.had_forecast:
        said.append("This DER had no forecast for the hour, so it counts as 0.")
    elif facts.dvpp_size == 0:
        said.append("This DER was in none of the pool's bids.")
    else:
        others = facts.dvpp_size - 1
        company = f"with {others} other{'s' * (others > 1)}" if others else "on its own"
        result = (
            "could be delivered" if facts.passed else "could not be delivered in full, which is sanctioned"
        )
        said.append(f"This DER bid {facts.bid_mw:.2f} MW {company}, and the bid {result}.")
    if facts.assumed_zero:
        said.append("Its actual value was missing, and was counted as 0.")
    said.append(f"The pool's result was {facts.pool_eur} €, against {facts.pool_without_eur} € without it.")
    said.append(
        f"Its share is {facts.payoff_eur} €, against {facts.standalone_eur} € alone "
        f"and {facts.forecast_payoff_eur} € as forecast."
    )
    if facts.cause_charge_eur != euros(0):
        said.append(f"That is after a charge of {facts.cause_charge_eur} € for falling below its forecast.")
    elif facts.passed is False and facts.payoff_eur.startswith("-"):
        said.append("The pool's rule shares a sanction among its DERs.")
    return said
