"""Turns an evaluated day into a version of its settlement."""

from collections.abc import Sequence
from datetime import datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app import __version__
from app.bidding.stored import outcome_from_json
from app.delivery.evaluation import delivery_results
from app.delivery.inputs import DayInputs, HourInputs
from app.delivery.models import ActualHour, EvaluatedHour
from app.engine.money import hour_cents
from app.registry.day_models import PoolDay
from app.settlement.ledger import book
from app.settlement.models import Settlement, SettlementHour
from app.settlement.reading import latest_settlement


def describe_changes(session: Session, pool_day: PoolDay, inputs: DayInputs) -> str | None:
    """How these inputs differ from those of the day's latest version; None if they do not."""
    latest = latest_settlement(session, pool_day.pool_id, pool_day.day)
    if latest is None:
        return "First settlement."
    if latest.run_id != inputs.planned.run.id:
        return "Other bids stand at the market."
    before = session.execute(
        select(SettlementHour.prices_eur_per_mw, ActualHour.accepted_share, ActualHour.fingerprint)
        .join(ActualHour, ActualHour.id == SettlementHour.evaluated_hour_id)
        .where(SettlementHour.settlement_id == latest.id)
        .order_by(SettlementHour.hour)
    )
    counts = dict.fromkeys(("Actuals", "Prices", "Accepted quantities"), 0)
    for (prices, shares, frozen), hour in zip(before, inputs.hours, strict=True):
        counts["Prices"] += prices != hour.prices_eur_per_mw
        counts["Accepted quantities"] += shares != hour.accepted_share
        counts["Actuals"] += shares == hour.accepted_share and frozen != hour.fingerprint
    changes = [
        f"{what} changed in {count} hour{'s' * (count > 1)}." for what, count in counts.items() if count
    ]
    return " ".join(changes) or None


def settle(
    session: Session,
    pool_day: PoolDay,
    inputs: DayInputs,
    evaluated_hour_ids: Sequence[UUID],
    *,
    reason: str | None,
    by: str,
    now: datetime,
) -> Settlement | None:
    """Add a version to the locked day, unless its latest one has the same inputs."""
    changes = describe_changes(session, pool_day, inputs)
    if changes is None:
        return None
    query = select(EvaluatedHour).where(EvaluatedHour.id.in_(evaluated_hour_ids))
    evaluated = {row.id: row for row in session.scalars(query)}
    hours = [
        _settle_hour(hour, evaluated[id_]) for hour, id_ in zip(inputs.hours, evaluated_hour_ids, strict=True)
    ]
    latest = latest_settlement(session, pool_day.pool_id, pool_day.day)
    planned = inputs.planned
    settlement = Settlement(
        pool_id=pool_day.pool_id,
        day=pool_day.day,
        version=latest.version + 1 if latest else 1,
        run_id=planned.run.id,
        simulated=inputs.simulated,
        total_cents=sum(hour.total_cents for hour in hours),
        changes=changes,
        reason=reason,
        assumed_zero={
            str(planned.pool.ders[index].id): missing for index, missing in inputs.missing_actuals.items()
        },
        engine_version=__version__,
        created_by=by,
        created_at=now,
    )
    session.add(settlement)
    session.flush()
    for hour in hours:
        hour.settlement_id = settlement.id
    session.add_all(hours)
    book(session, settlement, planned.pool, hours)
    pool_day.state, pool_day.run_number, pool_day.updated_at = "settled", planned.run.number, now
    return settlement


def _settle_hour(inputs: HourInputs, evaluated: EvaluatedHour) -> SettlementHour:
    outcome = outcome_from_json(evaluated.outcome)
    price_eur_per_mw = inputs.plan.market.price_eur_per_mw(inputs.prices_eur_per_mw, inputs.accepted_share)
    total_cents, payoff_cents, standalone_cents = hour_cents(outcome, price_eur_per_mw)
    verdicts = [result.passed for result in delivery_results(evaluated) if result.passed is not None]
    return SettlementHour(
        hour=inputs.plan.row.hour,
        evaluated_hour_id=evaluated.id,
        prices_eur_per_mw=inputs.prices_eur_per_mw,
        price_eur_per_mw=price_eur_per_mw,
        rule=outcome.allocation.rule,
        passed=all(verdicts) if verdicts else None,
        total_cents=total_cents,
        payoff_cents=payoff_cents,
        standalone_cents=standalone_cents,
    )
