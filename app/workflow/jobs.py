"""Starts jobs, and reports on them."""

from datetime import date, datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.bidding.days import find_day
from app.bidding.freezing import check_gate
from app.platform.database import lock
from app.platform.errors import Conflict, NotFound
from app.platform.paging import Page, PageRequest, paginate
from app.registry import audit
from app.registry.access import Caller
from app.registry.pools import get_pool
from app.workflow.evaluation_job import check_evaluable
from app.workflow.models import UNFINISHED, Job, JobKind, JobStatus
from app.workflow.runner import queue_advance
from app.workflow.schemas import BidOptions, EvaluationOptions, JobOut


def start_job(
    session: Session,
    caller: Caller,
    pool_id: UUID,
    day: date,
    kind: JobKind,
    now: datetime,
    options: BidOptions | EvaluationOptions | None = None,
) -> Job:
    """Queue a job. If the same one is waiting, and so has read nothing yet, that one is the answer."""
    caller.require("aggregator")
    pool = get_pool(session, caller, pool_id)
    lock(session, "jobs", pool.id, day)
    query = select(Job).where(Job.pool_id == pool.id, Job.day == day, Job.status.in_(UNFINISHED))
    unfinished = session.scalars(query).all()
    if kind == "bid":
        check_gate(pool, day, now)
    elif not any(job.kind == "bid" for job in unfinished):
        check_evaluable(pool, find_day(session, pool.id, day), day, now)
    stored = options.model_dump(exclude_defaults=True) if options else {}
    for job in unfinished:
        if (job.status, job.kind, job.options) == ("queued", kind, stored):
            return job
    job = Job(
        kind=kind,
        pool_id=pool.id,
        day=day,
        options=stored,
        requested_by=caller.name,
        status="queued",
        created_at=now,
    )
    session.add(job)
    session.flush()
    queue_advance(session, job)
    audit.record(session, caller, f"day.{kind}", pool.id, now, day=day, job_id=job.id, **stored)
    return job


def cancel_job(session: Session, caller: Caller, job_id: UUID, now: datetime) -> Job:
    """It ends as `failed`, which every client that waits for a job already takes for an end."""
    caller.require("aggregator")
    job = get_job(session, caller, job_id)
    session.refresh(job, with_for_update={"key_share": True})
    if job.status not in UNFINISHED:
        raise Conflict(f"This job has already {job.status}.")
    submitted = (
        " Its bids had been submitted, and stand until the day is withdrawn." if job.submitted_at else ""
    )
    job.status, job.error, job.finished_at = "failed", f"Cancelled by {caller.name}.{submitted}", now
    audit.record(session, caller, "job.cancel", job.id, now, pool_id=job.pool_id, day=job.day, kind=job.kind)
    return job


def get_job(session: Session, caller: Caller, job_id: UUID) -> Job:
    caller.require_staff()
    job = session.get(Job, job_id)
    if job is None:
        raise NotFound("There is no such job.")
    return job


def unfinished_jobs(session: Session, caller: Caller, pool_id: UUID) -> list[Job]:
    caller.require_staff()
    query = select(Job).filter_by(pool_id=get_pool(session, caller, pool_id).id)
    return list(session.scalars(query.where(Job.status.in_(UNFINISHED)).order_by(Job.serial)))


def list_jobs(
    session: Session,
    caller: Caller,
    page: PageRequest,
    pool_id: UUID | None = None,
    day: date | None = None,
    status: JobStatus | None = None,
) -> Page[JobOut]:
    caller.require_staff()
    wanted = {"pool_id": pool_id, "day": day, "status": status}
    query = select(Job).filter_by(**{name: value for name, value in wanted.items() if value is not None})
    return paginate(session, query, [Job.serial], page, JobOut.model_validate, descending=True)
