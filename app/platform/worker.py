"""Runs queued tasks, outlasts database outages, and takes over the tasks of workers that died."""

import asyncio
import logging
import signal
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any

import procrastinate
from procrastinate.periodic import PeriodicRegistry
from procrastinate.worker import Worker
from sqlalchemy import text
from sqlalchemy.exc import IntegrityError

from app.platform.database import get_conninfo, transaction
from app.platform.logs import log_context
from app.platform.queue import DEFAULT_QUEUE, NUMERIC_QUEUE, queue
from app.platform.settings import get_settings

log = logging.getLogger(__name__)

_POLL_S = 1.0
_ABANDONED = text("""
    SELECT job.id FROM procrastinate_jobs job
    LEFT JOIN procrastinate_workers worker ON worker.id = job.worker_id
    WHERE job.status = 'doing'
      AND (worker.id IS NULL OR worker.last_heartbeat < now() - make_interval(secs => :timeout_s))
    FOR UPDATE OF job SKIP LOCKED
""")
_RETRY = text("SELECT procrastinate_retry_job_v2(:id, now(), NULL, NULL, NULL)")
_DROP = text("SELECT procrastinate_finish_job_v1(:id, 'aborted', true)")


def work_forever() -> None:
    """Work until SIGINT or SIGTERM, then finish the tasks in hand."""
    asyncio.run(_supervise())


def work_until_idle() -> None:
    """Run every task that is due, and those that they queue. Periodic tasks do not tick."""

    async def drain() -> None:
        async with _open_queue():
            await _worker(None, concurrency=1, wait=False, listen_notify=False).run()

    ticks, queue.periodic_registry = queue.periodic_registry, PeriodicRegistry()
    try:
        asyncio.run(drain())
    finally:
        queue.periodic_registry = ticks


def rescue_abandoned_tasks() -> None:
    with transaction() as session:
        for task_id in session.scalars(_ABANDONED, {"timeout_s": get_settings().worker_timeout_s}).all():
            log.warning("Task %s lost its worker, and is queued again", task_id)
            try:
                with session.begin_nested():
                    session.execute(_RETRY, {"id": task_id})
            except IntegrityError:  # a twin waits under the same queueing lock, and will do the work
                session.execute(_DROP, {"id": task_id})


async def _supervise() -> None:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    while not stop.is_set():
        try:
            await _work_one_shift(stop)
        except Exception as error:
            log.warning("The worker was interrupted, and starts again: %s", error)
        await _pause(stop)


async def _work_one_shift(stop: asyncio.Event) -> None:
    """Ends at any outage. The next shift has new worker ids, so tasks that this one left open are rescued."""
    await asyncio.to_thread(rescue_abandoned_tasks)
    async with _open_queue():
        workers = [_worker([NUMERIC_QUEUE], concurrency=1), _worker([DEFAULT_QUEUE], concurrency=2)]
        runs = [asyncio.create_task(worker.run()) for worker in workers]
        log.info("Worker started")
        try:
            while not await _pause(stop) and not any(run.done() for run in runs):
                await asyncio.to_thread(rescue_abandoned_tasks)
        finally:
            await asyncio.sleep(0)  # a worker that has not begun to run would forget the request to stop
            for worker in workers:
                worker.stop()  # type: ignore[no-untyped-call]
            for outcome in await asyncio.gather(*runs, return_exceptions=True):
                if outcome is not None:
                    log.warning("The worker stopped on an error: %r", outcome)


async def _pause(stop: asyncio.Event) -> bool:
    with suppress(TimeoutError):
        await asyncio.wait_for(stop.wait(), _POLL_S)
    return stop.is_set()


@asynccontextmanager
async def _open_queue() -> AsyncIterator[None]:
    connector = procrastinate.PsycopgConnector(conninfo=get_conninfo(), min_size=1, max_size=4, timeout=10)
    with queue.replace_connector(connector):
        async with queue.open_async():
            yield


def _worker(queues: list[str] | None, **options: Any) -> Worker:
    timeout_s = get_settings().worker_timeout_s
    return Worker(
        queue,
        queues=queues,
        install_signal_handlers=False,
        fetch_job_polling_interval=_POLL_S,
        update_heartbeat_interval=timeout_s / 5,
        stalled_worker_timeout=timeout_s,
        delete_jobs="successful",
        task_middleware=[_with_log_context],
        **options,
    )


def _with_log_context(run: Callable[[], Any], context: procrastinate.JobContext, _worker: Worker) -> Any:
    with log_context(
        task=context.job.task_name, job_id=context.job.task_kwargs.get("job_id", context.job.id)
    ):
        return run()
