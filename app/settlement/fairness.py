"""The paper's criteria, measured on a pool's settled days."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from uuid import UUID

from sqlalchemy import func, select
from sqlalchemy.dialects.postgresql import distinct_on
from sqlalchemy.orm import Session

from app.bidding.models import BidRun, ForecastHour
from app.bidding.stored import outcome_from_json
from app.delivery.models import ActualHour, EvaluatedHour
from app.engine.criteria import GameRecord, HourRecord, measure_criteria
from app.fingrid.calendar import HOUR, day_start
from app.platform.errors import Invalid
from app.registry.access import Caller
from app.registry.pools import get_pool
from app.settlement.models import LedgerEntry, Settlement, SettlementHour
from app.settlement.schemas.fairness import CriteriaOut
from app.settlement.totals import Selection

MAX_DER_DAYS = 50_000


def measure_pool(
    session: Session, caller: Caller, pool_id: UUID, first_day: date | None, last_day: date | None
) -> CriteriaOut:
    caller.require_staff()
    selection = Selection(get_pool(session, caller, pool_id).id, first_day=first_day, last_day=last_day)
    booked = select(func.count(), func.sum(LedgerEntry.payoff_cents)).where(*selection.conditions(caller))
    der_days, booked_cents = session.execute(booked).one()
    if der_days > MAX_DER_DAYS:
        raise Invalid(
            f"The period has more than {MAX_DER_DAYS:,} days of DERs. Ask for a shorter one.", field="from"
        )
    latest = session.execute(
        select(Settlement.id, Settlement.day, BidRun.ders)
        .join(BidRun)
        .where(
            Settlement.pool_id == pool_id, Settlement.day.between(first_day or date.min, last_day or date.max)
        )
        .ext(distinct_on(Settlement.day))
        .order_by(Settlement.day, Settlement.version.desc())
    ).all()
    days = {id_: (day, [der["id"] for der in ders]) for id_, day, ders in latest}
    rows = session.execute(
        select(
            SettlementHour,
            ForecastHour.outcome,
            ForecastHour.values_mw,
            EvaluatedHour.outcome,
            EvaluatedHour.values_mw,
        )
        .join(EvaluatedHour, EvaluatedHour.id == SettlementHour.evaluated_hour_id)
        .join(ActualHour, ActualHour.id == EvaluatedHour.id)
        .join(ForecastHour, ForecastHour.id == ActualHour.bid_hour_id)
        .where(SettlementHour.settlement_id.in_(days))
        .execution_options(yield_per=200)
    )

    def records() -> Iterator[HourRecord]:
        for money, forecast, forecast_table, realized, realized_table in rows:
            (day, ders), price = days[money.settlement_id], money.price_eur_per_mw
            promised = GameRecord.of(outcome_from_json(forecast, forecast_table), price)
            paid = GameRecord.of(outcome_from_json(realized, realized_table), price)
            # Money in is recomputed from the game, and money out is what was stored, so that C3 can fail.
            paid = replace(paid, payoff_cents=money.payoff_cents)
            yield HourRecord(day, day_start(day) + money.hour * HOUR, ders, price, promised, paid)

    names = {der["id"]: der["name"] for _, _, ders in latest for der in ders}
    return CriteriaOut.of(measure_criteria(records()), names, int(booked_cents or 0))
