"""Bids and settles a range of a replay pool's days, as the ordinary jobs of each day."""

from contextlib import suppress
from datetime import datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.fingrid.calendar import DAY
from app.platform.errors import Conflict, Invalid
from app.registry import audit
from app.registry.access import Caller
from app.registry.day_models import PoolDay
from app.registry.pools import count_active_ders, get_pool
from app.workflow.jobs import cancel_job, start_job, unfinished_jobs
from app.workflow.models import Job
from app.workflow.schemas import MAX_REPLAY_DAYS, EvaluationOptions, JobOut, ReplayOut, ReplayRange


def replay_days(
    session: Session, caller: Caller, pool_id: UUID, body: ReplayRange, now: datetime
) -> ReplayOut:
    """A settled day keeps its bids and is only evaluated again, and a withdrawn one is left out."""
    caller.require("aggregator")
    pool = get_pool(session, caller, pool_id)
    count = (body.last_day - body.first_day).days + 1
    if count < 1:
        raise Invalid("The range ends before it begins.", field="last_day")
    if count > MAX_REPLAY_DAYS:
        raise Invalid(f"A range has at most {MAX_REPLAY_DAYS} days, not {count:,}.", field="last_day")
    if pool.mode != "replay":
        raise Conflict("The scheduler bids and settles a live pool. A range of days needs a replay pool.")
    if not count_active_ders(session, pool.id):
        raise Conflict("The pool has no approved DER, so there is nothing to bid.")
    known = select(PoolDay.day, PoolDay.state).where(
        PoolDay.pool_id == pool.id, PoolDay.day.between(body.first_day, body.last_day)
    )
    states = dict(session.execute(known).all())
    options, jobs = EvaluationOptions(missing_actuals_as_zero=body.missing_actuals_as_zero), []
    for day in (body.first_day + number * DAY for number in range(count)):
        if states.get(day) == "withdrawn":
            continue
        if states.get(day) != "settled":
            jobs.append(start_job(session, caller, pool.id, day, "bid", now))
        jobs.append(start_job(session, caller, pool.id, day, "evaluate", now, options))
    entry_id = audit.record(
        session, caller, "pool.replay", pool.id, now, **body.model_dump(exclude_defaults=True)
    )
    return ReplayOut(id=entry_id, jobs=[JobOut.model_validate(job) for job in jobs])


def cancel_replays(session: Session, caller: Caller, pool_id: UUID, now: datetime) -> list[Job]:
    """All of a replay pool's unfinished jobs."""
    caller.require("aggregator")
    if get_pool(session, caller, pool_id).mode != "replay":
        raise Conflict("A live pool's jobs are cancelled one by one, on their days.")
    cancelled = []
    for job in unfinished_jobs(session, caller, pool_id):
        with suppress(Conflict):  # it has finished meanwhile
            cancelled.append(cancel_job(session, caller, job.id, now))
    return cancelled
