"""The job queue. Declare a task with `@queue.task(name=...)`, and start it with `defer`."""

import logging
from contextlib import suppress
from typing import Any

import procrastinate
import sqlalchemy.exc
from procrastinate.exceptions import AlreadyEnqueued, ConnectorException
from procrastinate.manager import JobManager
from procrastinate.tasks import Task
from sqlalchemy import text
from sqlalchemy.orm import Session

from app.platform.database import OUTAGES as OUTAGES
from app.platform.settings import get_settings

log = logging.getLogger(__name__)

# A worker serves all of these side by side, so a long game never delays a live bid, a tick or a document.
URGENT_QUEUE = "urgent"
NUMERIC_QUEUE = "numeric"
DEFAULT_QUEUE = "default"
CONCURRENCY = {URGENT_QUEUE: 1, NUMERIC_QUEUE: 1, DEFAULT_QUEUE: 2}

RETRY_ON_OUTAGE = procrastinate.RetryStrategy(wait=1, linear_wait=2, retry_exceptions=OUTAGES)

# The worker gives it a connector of its own; deferring uses the caller's connection.
queue = procrastinate.App(connector=procrastinate.PsycopgConnector())
_manager = JobManager(procrastinate.SyncPsycopgConnector())

_LIVE_WORKERS = (
    "SELECT id FROM procrastinate_workers WHERE last_heartbeat > now() - make_interval(secs => :timeout_s)"
)
_ABANDONED = text(f"""
    SELECT id FROM procrastinate_jobs
    WHERE status = 'doing' AND (worker_id IS NULL OR worker_id NOT IN ({_LIVE_WORKERS}))
    FOR UPDATE SKIP LOCKED
""")
_RETRY = text("SELECT procrastinate_retry_job_v2(:id, now(), NULL, NULL, NULL)")
_DROP = text("SELECT procrastinate_finish_job_v1(:id, 'aborted', true)")
_DEPTHS = text("""
    SELECT count(*) FILTER (WHERE status = 'todo'), count(*) FILTER (WHERE status = 'doing')
    FROM procrastinate_jobs WHERE queue_name = :name
""")


def defer(
    session: Session,
    task: Task[Any, Any, Any],
    *,
    queue_name: str | None = None,
    queueing_lock: str | None = None,
    priority: int = 0,
    delay_s: int = 0,
    **arguments: str | int | None,
) -> None:
    """Queue a task when the session commits. Does nothing if one with this queueing lock is waiting."""
    deferrer = task.configure(
        queue=queue_name or task.queue,
        queueing_lock=queueing_lock,
        priority=priority,
        schedule_in={"seconds": delay_s} if delay_s else None,
    )
    try:
        # Without the savepoint, a refused twin would abort the caller's whole transaction.
        with suppress(AlreadyEnqueued), session.begin_nested():
            connection = session.connection().connection.driver_connection
            _manager.defer_job(deferrer.make_new_job(**arguments), connection=connection)
    except ConnectorException as error:
        raise (error.__cause__ or error) from None  # so that callers know an outage for one


def rescue_abandoned_tasks(session: Session) -> None:
    for task_id in session.scalars(_ABANDONED, {"timeout_s": get_settings().worker_timeout_s}).all():
        log.warning("Task %s lost its worker, and is queued again", task_id)
        try:
            with session.begin_nested():
                session.execute(_RETRY, {"id": task_id})
        except sqlalchemy.exc.IntegrityError:  # a twin waits under the same queueing lock, and does the work
            session.execute(_DROP, {"id": task_id})


def count_tasks(session: Session, queue_name: str) -> tuple[int, int]:
    """How many wait, and how many run."""
    waiting, running = session.execute(_DEPTHS, {"name": queue_name}).one()
    return waiting, running


def count_workers(session: Session) -> int:
    """Worker processes with a recent heartbeat. Each has a row for every queue."""
    rows = session.execute(text(_LIVE_WORKERS), {"timeout_s": get_settings().worker_timeout_s}).all()
    return -(-len(rows) // len(CONCURRENCY))
