"""Routes for days and their jobs."""

from uuid import UUID

from app.platform.paging import Page, Paging
from app.platform.schemas import Day
from app.platform.web import DayInPath, Db, FirstDay, LastDay, Now, make_router
from app.registry.auth import Who
from app.workflow import day_status, jobs, replay
from app.workflow.models import JobStatus
from app.workflow.schemas import DayOut, DaySummary, EvaluationOptions, JobOut, ReplayOut, ReplayRange

router = make_router("Days and jobs")


@router.get("/pools/{pool_id}/days")
def list_days(
    pool_id: UUID,
    session: Db,
    caller: Who,
    page: Paging,
    first_day: FirstDay = None,
    last_day: LastDay = None,
) -> Page[DaySummary]:
    """Staff only. The days on which anything has happened, newest first."""
    return day_status.list_days(session, caller, pool_id, page, first_day, last_day)


@router.get("/pools/{pool_id}/days/{day}")
def get_day(pool_id: UUID, day: DayInPath, session: Db, caller: Who, now: Now) -> DayOut:
    """Staff only. The day's state, and what it is waiting for."""
    return day_status.get_day(session, caller, pool_id, day, now)


@router.post("/pools/{pool_id}/days/{day}/bid", status_code=202)
def bid_day(pool_id: UUID, day: DayInPath, session: Db, caller: Who, now: Now) -> JobOut:
    """Aggregator only. Freezes the inputs and submits bids. Bidding again before the gate updates them."""
    return JobOut.model_validate(jobs.start_job(session, caller, pool_id, day, "bid", now))


@router.post("/pools/{pool_id}/days/{day}/evaluate", status_code=202)
def evaluate_day(
    pool_id: UUID, day: DayInPath, session: Db, caller: Who, now: Now, body: EvaluationOptions | None = None
) -> JobOut:
    """Aggregator only. Ends with the day settled. Corrected data makes a new version; the same makes none."""
    return JobOut.model_validate(jobs.start_job(session, caller, pool_id, day, "evaluate", now, body))


@router.post("/pools/{pool_id}/replays", status_code=202)
def replay_days(pool_id: UUID, body: ReplayRange, session: Db, caller: Who, now: Now) -> ReplayOut:
    """Aggregator only. Starts a bid and an evaluation for each day of a range, in a replay pool.

    A settled day is only evaluated again, and a withdrawn one is left out. A day that fails stops no other.
    """
    return replay.replay_days(session, caller, pool_id, body, now)


@router.get("/jobs")
def list_jobs(
    session: Db,
    caller: Who,
    page: Paging,
    pool_id: UUID | None = None,
    day: Day | None = None,
    status: JobStatus | None = None,
) -> Page[JobOut]:
    """Staff only. Newest first."""
    return jobs.list_jobs(session, caller, page, pool_id, day, status)


@router.get("/jobs/{job_id}")
def get_job(job_id: UUID, session: Db, caller: Who) -> JobOut:
    """Staff only."""
    return JobOut.model_validate(jobs.get_job(session, caller, job_id))


@router.post("/jobs/{job_id}/cancel")
def cancel_job(job_id: UUID, session: Db, caller: Who, now: Now) -> JobOut:
    """Aggregator only. The job ends as `failed`, and its workers drop it. What it has done stays."""
    return JobOut.model_validate(jobs.cancel_job(session, caller, job_id, now))
