"""The bid job: freeze, find the bids, submit them, and only then value the coalitions."""

from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.bidding.freezing import freeze_run
from app.bidding.frozen import FrozenPool
from app.bidding.games import freeze_games, step_games
from app.bidding.models import BidHour, BidRun
from app.bidding.run_inputs import same_market
from app.bidding.runs import load_plan
from app.bidding.steps import FORECAST, PLAN
from app.market.submission import submit
from app.platform.errors import Conflict
from app.registry.day_models import PoolDay
from app.registry.models import Pool
from app.workflow.models import Job
from app.workflow.schemas import BidOptions
from app.workflow.work import Work, missing_work


def advance_bid(session: Session, job: Job, pool: Pool, pool_day: PoolDay, now: datetime) -> Work | None:
    """Go as far as the computed hours allow. None once the job is done."""
    run = session.get_one(BidRun, job.run_id) if job.run_id else None
    # The gateway may have been changed while the bids were found.
    if run is None or not (job.submitted_at or same_market(FrozenPool.of(run).settings, pool.settings)):
        run = freeze_run(session, pool, pool_day, now, renewal=BidOptions(**job.options).renewal)
        job.run_id = run.id
    hour_ids = session.scalars(select(BidHour.id).filter_by(run_id=run.id).order_by(BidHour.hour)).all()
    if work := missing_work(session, PLAN, run, hour_ids):
        return work
    if job.submitted_at is None:
        _submit(session, job, pool, pool_day, run, now)
        job.submitted_at = now
    if _is_overtaken(run, pool_day):
        return None
    return missing_work(session, FORECAST, run, freeze_games(session, step_games(load_plan(session, run))))


def _submit(session: Session, job: Job, pool: Pool, pool_day: PoolDay, run: BidRun, now: datetime) -> None:
    if pool_day.state == "settled":
        if pool_day.run_number != run.number:
            raise Conflict(
                f"{pool_day.day} was settled while this job ran, so its bids can no longer change."
            )
    elif pool_day.state == "withdrawn" and pool_day.updated_at > job.created_at:
        raise Conflict(f"{pool_day.day} was withdrawn while this job ran. Bid again to offer it.")
    elif not _is_overtaken(run, pool_day):
        submit(session, pool, pool_day, run, now)


def _is_overtaken(run: BidRun, pool_day: PoolDay) -> bool:
    """By a job with newer inputs."""
    return run.number < (pool_day.run_number or 0)
