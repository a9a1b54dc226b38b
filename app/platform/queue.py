"""The job queue. Declare a task with `@queue.task(name=...)`, and start it with `defer`."""

from contextlib import suppress
from typing import Any

import procrastinate
import psycopg
import sqlalchemy.exc
from procrastinate.exceptions import AlreadyEnqueued
from procrastinate.manager import JobManager
from procrastinate.tasks import Task
from sqlalchemy.orm import Session

# A worker serves both, one numeric task at a time, so that a long game never delays a tick or a document.
NUMERIC_QUEUE = "numeric"
DEFAULT_QUEUE = "default"

OUTAGES = (sqlalchemy.exc.OperationalError, sqlalchemy.exc.TimeoutError, psycopg.OperationalError)
RETRY_ON_OUTAGE = procrastinate.RetryStrategy(wait=2, retry_exceptions=OUTAGES)

# The worker gives it a connector of its own; deferring uses the caller's connection.
queue = procrastinate.App(connector=procrastinate.PsycopgConnector())
_manager = JobManager(procrastinate.SyncPsycopgConnector())


def defer(
    session: Session,
    task: Task[Any, Any, Any],
    *,
    queueing_lock: str | None = None,
    priority: int = 0,
    **arguments: str | int | None,
) -> None:
    """Queue a task when the session commits. Does nothing if one with this queueing lock is waiting."""
    job = task.configure(queueing_lock=queueing_lock, priority=priority).make_new_job(**arguments)
    # Without the savepoint, a refused twin would abort the caller's whole transaction.
    with suppress(AlreadyEnqueued), session.begin_nested():
        _manager.defer_job(job, connection=session.connection().connection.driver_connection)
