"""Queues again the unfinished jobs that no task is left for, as after a restore."""

import logging

from sqlalchemy import select, text

from app.platform.database import transaction
from app.platform.queue import queue
from app.workflow.models import UNFINISHED, Job
from app.workflow.runner import queue_advance

log = logging.getLogger(__name__)

# A task is queued in the transaction that calls for it, so one statement never sees a job between two tasks.
_HAS_NO_TASK = text("""
    NOT EXISTS (
        SELECT FROM procrastinate_jobs task
        WHERE task.status IN ('todo', 'doing') AND task.args ->> 'job_id' = jobs.id::text
    )
""")


@queue.periodic(cron="* * * * *")
@queue.task(name="jobs.resume", queueing_lock="jobs.resume", lock="jobs.resume")
def resume_jobs(timestamp: int = 0) -> None:
    query = select(Job).where(Job.status.in_(UNFINISHED), _HAS_NO_TASK).order_by(Job.serial)
    with transaction() as session:
        for job in session.scalars(query.with_for_update(key_share=True, skip_locked=True)).all():
            log.warning("Job %s had no task, and is queued again", job.id)
            job.awaited = []  # the hours that are missing are found anew
            queue_advance(session, job)
