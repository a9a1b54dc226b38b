"""Runs jobs on the queue.

Every task may run twice, or be killed at any point. A job is a function that goes as far as it can under
the day's lock, and names the hours that it needs next. Hours are computed outside any transaction, and
stored once.
"""

import logging
from collections.abc import Callable, Sequence
from typing import TypedDict
from uuid import UUID

from procrastinate import JobContext
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.alerts.service import set_alert
from app.bidding.days import lock_day
from app.bidding.steps import FORECAST, PLAN, Step
from app.delivery.evaluation import EVALUATE
from app.engine.errors import EngineError
from app.market.feeds import fetch_for_bid
from app.platform import clock
from app.platform.database import first_line, transaction
from app.platform.errors import Conflict, Refusal
from app.platform.logs import log_context
from app.platform.queue import NUMERIC_QUEUE, OUTAGES, RETRY_ON_OUTAGE, URGENT_QUEUE, defer, queue
from app.registry.models import Pool
from app.workflow.bid_job import advance_bid
from app.workflow.evaluation_job import advance_evaluation
from app.workflow.models import UNFINISHED, Job, unsubmitted_bids
from app.workflow.schemas import BidOptions
from app.workflow.work import Work

log = logging.getLogger(__name__)

_STEPS = {step.name: step for step in (PLAN, FORECAST, EVALUATE)}
# The part of its job's progress that a step covers.
_PROGRESS = {
    ("bid", "plan"): (0.0, 0.3),
    ("bid", "forecast"): (0.3, 0.99),
    ("evaluate", "evaluate"): (0.0, 0.99),
}
# A task that kills its worker, such as by running out of memory, must not do so for ever.
# An outage costs one attempt however long it lasts, since no task starts without the database.
MAX_ATTEMPTS = 25


class _Lane(TypedDict):
    queue_name: str
    priority: int


def queue_advance(session: Session, job: Job, delay_s: int = 0) -> None:
    defer(session, advance_job, **_lane(session, job), delay_s=delay_s, job_id=str(job.id))
    if job.status == "queued" and not delay_s:
        with log_context(job_id=str(job.id)):  # joins the request's id to the job's
            log.info("The %s job of %s is queued", job.kind, job.day)


def _lane(session: Session, job: Job) -> _Lane:
    """A live bid has a gate, so it waits for no other work. Live pay comes before that of replays."""
    live, bidding = (
        session.get_one(Pool, job.pool_id).mode == "live",
        job.kind == "bid" and not job.submitted_at,
    )
    priority = 20 * live + 10 * bidding + _at_once(job)
    return {"queue_name": URGENT_QUEUE if live and bidding else NUMERIC_QUEUE, "priority": priority}


@queue.task(name="advance_job", queue=NUMERIC_QUEUE, retry=RETRY_ON_OUTAGE, pass_context=True)
def advance_job(context: JobContext, job_id: str) -> None:
    _attempt(context, UUID(job_id), lambda: _run(UUID(job_id), context.job.queue))


@queue.task(name="compute_hour", queue=NUMERIC_QUEUE, retry=RETRY_ON_OUTAGE, pass_context=True)
def compute_hour(context: JobContext, job_id: str, step: str, hour_id: str) -> None:
    _attempt(context, UUID(job_id), lambda: _compute(UUID(job_id), _STEPS[step], [UUID(hour_id)]))


def _at_once(job: Job) -> bool:
    return job.kind == "bid" and BidOptions(**job.options).at_once


def _run(job_id: UUID, queue_name: str) -> None:
    with transaction() as session:
        job = _lock_job(session, job_id)
        if job.status not in UNFINISHED:
            return
        if job.status == "queued":
            if _follows_a_bid(session, job):
                queue_advance(session, job, delay_s=1)
                return
            job.status, job.started_at = "running", clock.now()
    if job.kind == "bid" and job.run_id is None and not _at_once(job):
        fetch_for_bid(job.pool_id, job.day, clock.now())
    while work := _advance(job_id, queue_name):
        _compute(job_id, work.step, work.hour_ids)


def _follows_a_bid(session: Session, job: Job) -> bool:
    """An evaluation waits for the bids that were asked for before it, which another worker may be finding."""
    earlier = unsubmitted_bids(job.pool_id, job.day).where(Job.serial < job.serial)
    return job.kind == "evaluate" and session.scalar(earlier.limit(1)) is not None


def _advance(job_id: UUID, queue_name: str) -> Work | None:
    """The work that is left to this task, if any."""
    with transaction() as session:
        job, now = _lock_job(session, job_id), clock.now()
        if job.status != "running" or job.awaited:
            return None
        pool_day = lock_day(session, job.pool_id, job.day, now)
        advance = advance_bid if job.kind == "bid" else advance_evaluation
        work = advance(session, job, session.get_one(Pool, job.pool_id), pool_day, now)
        if work is None:
            _finish(session, job, error=None)
            return None
        job.step, lane = work.step.name, _lane(session, job)
        job.progress = max(job.progress, _progress_range(job)[0])
        if work.fan_out:
            job.awaited = work.hour_ids
            for hour_id in work.hour_ids:
                defer(session, compute_hour, **lane, job_id=str(job_id), step=job.step, hour_id=str(hour_id))
        elif lane["queue_name"] == queue_name:
            return work
        else:
            queue_advance(session, job)
        return None


def _compute(job_id: UUID, step: Step, hour_ids: Sequence[UUID]) -> None:
    with transaction() as session:
        if not _is_running(session, job_id):
            return
        computations = {
            hour_id: step.prepare(session, hour_id) for hour_id in step.missing(session, hour_ids)
        }
    rows = []
    for hour_id, compute in computations.items():
        rows.append({"id": hour_id} | compute())
        if len(rows) < len(computations):
            with transaction() as session:
                if not _is_running(session, job_id):
                    break
    with transaction() as session:
        job = _lock_job(session, job_id)
        step.store(session, rows, clock.now())
        # The job's lock makes sure that exactly one task sees the last hour come back.
        if job.step == step.name and not set(job.awaited).isdisjoint(hour_ids):
            job.awaited = [hour_id for hour_id in job.awaited if hour_id not in hour_ids]
            gained = (_progress_range(job)[1] - job.progress) / (len(job.awaited) + 1)
            job.progress = round(job.progress + gained, 6)
            if not job.awaited:
                queue_advance(session, job)


def _lock_job(session: Session, job_id: UUID) -> Job:
    return session.get_one(Job, job_id, with_for_update={"key_share": True})


def _is_running(session: Session, job_id: UUID) -> bool:
    """It may have been cancelled."""
    return session.scalar(select(Job.status).filter_by(id=job_id)) == "running"


def _progress_range(job: Job) -> tuple[float, float]:
    return _PROGRESS.get((job.kind, job.step or ""), (job.progress, job.progress))


def _attempt(context: JobContext, job_id: UUID, task: Callable[[], None]) -> None:
    """An outage is left to the queue, which tries again. Any other error ends the job with its cause."""
    try:
        if context.job.attempts >= MAX_ATTEMPTS:
            raise Conflict(
                f"It was interrupted {MAX_ATTEMPTS} times. The worker may be short of memory, "
                "or the database of disk space."
            )
        task()
    except OUTAGES as outage:
        log.warning("The job was interrupted, and will go on: %s", first_line(outage))
        raise
    except (Refusal, EngineError) as refusal:
        _fail(job_id, str(refusal))
    except Exception as error:
        log.exception("The job failed")
        _fail(
            job_id,
            f"The service failed ({type(error).__name__}). Its log has the details under this job's id.",
        )


def _fail(job_id: UUID, cause: str) -> None:
    with transaction() as session:
        if (job := _lock_job(session, job_id)).status in UNFINISHED:
            _finish(session, job, cause)


def _finish(session: Session, job: Job, error: str | None) -> None:
    now = clock.now()
    job.status, job.error, job.finished_at = "failed" if error else "succeeded", error, now
    job.progress = job.progress if error else 1.0
    message = error and f"The {'bid' if job.kind == 'bid' else 'evaluation'} of {job.day} failed. {error}"
    set_alert(
        session, pool_id=job.pool_id, day=job.day, kind="job_failed", key=job.kind, message=message, now=now
    )
    log.info("The %s job of %s %s", job.kind, job.day, job.status)
