"""The evaluation job: test the bids against the actuals, and settle."""

from datetime import date, datetime

from sqlalchemy.orm import Session

from app.alerts.schemas import AlertKind
from app.alerts.service import set_alert
from app.bidding.games import freeze_games
from app.bidding.steps import FORECAST
from app.delivery.evaluation import EVALUATE
from app.delivery.inputs import freeze_inputs, gather_inputs
from app.fingrid.calendar import day_end, describe_spans
from app.platform.errors import Conflict, NotReady
from app.registry.day_models import PoolDay
from app.registry.models import Pool
from app.settlement.models import Settlement
from app.settlement.reading import SettledGame, load_hours
from app.settlement.settling import assumed_zero, describe_changes, settle
from app.workflow.models import Job
from app.workflow.schemas import EvaluationOptions
from app.workflow.work import Work, missing_work


def check_evaluable(pool: Pool, pool_day: PoolDay | None, day: date, now: datetime) -> None:
    if pool_day is None or pool_day.run_number is None:
        raise Conflict(f"{day} has not been bid, so there is nothing to evaluate.")
    if pool.mode == "live" and now < day_end(day):
        raise NotReady(f"{day} has not ended yet.")


def evaluation_due(session: Session, pool: Pool, pool_day: PoolDay, now: datetime) -> bool:
    """Whether the day's data is complete, and an evaluation would make a version."""
    try:
        check_evaluable(pool, pool_day, pool_day.day, now)
        inputs = gather_inputs(session, pool, pool_day)
        inputs.require_complete(assumed_zero(session, pool_day))
    except Conflict:
        return False
    return describe_changes(session, pool_day, inputs) is not None


def advance_evaluation(
    session: Session, job: Job, pool: Pool, pool_day: PoolDay, now: datetime
) -> Work | None:
    """Inputs are read anew each time, so that a slow job cannot settle on data that has been corrected."""
    options = EvaluationOptions.model_validate(job.options)
    check_evaluable(pool, pool_day, pool_day.day, now)
    inputs = gather_inputs(session, pool, pool_day)
    as_zero = (
        inputs.all_missing_as_zero if options.missing_actuals_as_zero else assumed_zero(session, pool_day)
    )
    inputs.require_complete(as_zero)
    run, game_ids = inputs.planned.run, freeze_games(session, [each.game for each in inputs.games])
    hour_ids = freeze_inputs(session, inputs, game_ids)
    if work := missing_work(session, FORECAST, run, game_ids) or missing_work(
        session, EVALUATE, run, hour_ids
    ):
        return work
    if settlement := settle(
        session, pool_day, inputs, hour_ids, reason=options.reason, by=job.requested_by, now=now
    ):
        _flag_hours(session, settlement, now)
    return None


def _flag_hours(session: Session, settlement: Settlement, now: datetime) -> None:
    hours = load_hours(session, settlement)
    failed = [hour.plan.start for hour in hours if any(map(_failed_badly, hour.games))]
    doubtful = [
        hour.plan.start
        for hour in hours
        if any(r.simulation_agrees is False for game in hour.games for r in game.deliveries)
    ]
    findings: list[tuple[AlertKind, list[datetime], str]] = [
        ("hour_failed", failed, "A bid could not be delivered, and is sanctioned"),
        ("simulation_disagrees", doubtful, "The simulation contradicts the test on which the pay rests"),
    ]
    for kind, starts, finding in findings:
        message = f"{finding}: {describe_spans(starts)}." if starts else None
        set_alert(
            session, pool_id=settlement.pool_id, day=settlement.day, kind=kind, message=message, now=now
        )


def _failed_badly(game: SettledGame) -> bool:
    """Under `shortfall`, the best bid of uncertain DERs is meant to miss a little in some hours."""
    risked = game.played.market.penalty_basis == "shortfall" and any(
        dvpp.reliability < 1 for dvpp in game.played.game.dvpps
    )
    return game.money.passed is False and not (risked and game.money.total_cents > 0)
