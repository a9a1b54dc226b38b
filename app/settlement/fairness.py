"""The paper's criteria, measured on a pool's settled days."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from uuid import UUID

from sqlalchemy import func, literal_column, select
from sqlalchemy.dialects.postgresql import JSONB, distinct_on
from sqlalchemy.orm import Session

from app.bidding.models import BidHour, BidRun, ForecastHour, GameRow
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
        select(Settlement.id, Settlement.day, Settlement.other_ders, BidRun.ders)
        .join(BidRun)
        .where(
            Settlement.pool_id == pool_id, Settlement.day.between(first_day or date.min, last_day or date.max)
        )
        .ext(distinct_on(Settlement.day))
        .order_by(Settlement.day, Settlement.version.desc())
    ).all()
    days = {
        id_: (day, {der["id"]: at for at, der in enumerate(ders + others)})
        for id_, day, others, ders in latest
    }
    games = (
        select(SettlementHour, GameRow.players, BidHour.run_id, ForecastHour.outcome, EvaluatedHour.outcome)
        .join(EvaluatedHour, EvaluatedHour.id == SettlementHour.evaluated_hour_id)
        .join(ActualHour, ActualHour.id == EvaluatedHour.id)
        .join(GameRow, GameRow.id == ActualHour.game_id)
        .join(ForecastHour, ForecastHour.id == GameRow.id)
        .join(BidHour, BidHour.id == GameRow.bid_hour_id)
        .where(SettlementHour.settlement_id.in_(days))
    )
    der_ids = func.jsonb_path_query_array(BidRun.ders, literal_column("'$[*].id'"), type_=JSONB)
    runs = select(BidRun.id, der_ids).where(BidRun.id.in_(games.with_only_columns(BidHour.run_id)))
    der_ids_of_run = dict(session.execute(runs).all())
    tabled = games.add_columns(ForecastHour.values_mw, EvaluatedHour.values_mw)

    def records() -> Iterator[HourRecord]:
        for row in session.execute(tabled.execution_options(yield_per=200)):
            money, players, run_id, forecast, realized, forecast_table, realized_table = row
            (day, place_of), price = days[money.settlement_id], money.price_eur_per_mw
            ders = [der_ids_of_run[run_id][player] for player in players]
            promised = GameRecord.of(outcome_from_json(forecast, forecast_table), price)
            paid = GameRecord.of(outcome_from_json(realized, realized_table), price)
            # Money in is recomputed from the game, and money out is what was stored, so that C3 can fail.
            paid = replace(paid, payoff_cents=[money.payoff_cents[place_of[der_id]] for der_id in ders])
            yield HourRecord(day, day_start(day) + money.hour * HOUR, ders, price, promised, paid)

    names = {der["id"]: der["name"] for _, _, others, ders in latest for der in ders + others}
    return CriteriaOut.of(measure_criteria(records()), names, int(booked_cents or 0))
