"""Runs queued tasks, outlasts database outages, and takes over the tasks of workers that died."""

import asyncio
import logging
import os
import threading
from collections.abc import AsyncIterator, Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any

import procrastinate
import psycopg
from procrastinate.exceptions import ConnectorException
from procrastinate.periodic import PeriodicRegistry
from procrastinate.worker import Worker
from psycopg_pool import AsyncConnectionPool

from app.platform.database import (
    IS_READ_ONLY,
    OUTAGES,
    check_writable,
    first_line,
    get_conninfo,
    get_engine,
    outage_in_words,
    transaction,
)
from app.platform.logs import log_context
from app.platform.queue import CONCURRENCY, queue, rescue_abandoned_tasks
from app.platform.settings import get_settings

log = logging.getLogger(__name__)

# New tasks are announced at once. Polling finds those that were put off, or whose notice was missed.
_POLL_S = 0.5
_SUPERVISE_EVERY_S = 1.0
_CHECK_ROOM_EVERY_S = 10.0


def work_forever(heartbeat_file: Path | None = None) -> None:
    """Work until a signal raises in this thread. Then finish the tasks in hand, if they are quick enough."""
    stop, stopped = threading.Event(), threading.Event()

    def work() -> None:
        try:
            asyncio.run(_supervise(stop, heartbeat_file))
        finally:
            stopped.set()

    threading.Thread(target=work, daemon=True).start()
    try:
        stopped.wait()
        raise RuntimeError("the worker's loop has ended")
    finally:
        stop.set()
        try:
            stopped.wait(get_settings().shutdown_grace_s)
        finally:
            if not stopped.is_set():
                log.warning("The worker stops with tasks in hand. Another will take them over.")
                os._exit(0)  # threads cannot be interrupted, and an ordinary exit would wait for them
        log.info("Worker stopped")


def work_until_idle() -> None:
    """Run every task that is due, and those that they queue. Periodic tasks do not tick."""

    async def drain() -> None:
        async with _open_queue():
            await _worker(None, concurrency=1, wait=False, listen_notify=False).run()  # type: ignore[no-untyped-call]

    ticks, queue.periodic_registry = queue.periodic_registry, PeriodicRegistry()  # type: ignore[no-untyped-call]
    try:
        asyncio.run(drain())
    finally:
        queue.periodic_registry = ticks


class _Lane:
    """Serves one queue, so that a long task in one never holds up another, even after an outage.

    procrastinate's worker ends at any outage. The next has a new id, so what the last left open is rescued.
    """

    def __init__(self, queue_name: str) -> None:
        self._queue_name = queue_name
        self._run: asyncio.Task[None] | None = None

    def revive(self) -> None:
        if self._run is None or self._run.done():
            self._worker = _worker(
                [self._queue_name],
                concurrency=CONCURRENCY[self._queue_name],
                worker_middleware=[self._stop_if_unrecorded],
            )
            self._run = asyncio.create_task(self._serve())

    def pause(self) -> None:
        """Take no new task until revived."""
        if self._run is not None and not self._run.done():
            self._worker.stop()  # type: ignore[no-untyped-call]

    async def stop(self) -> None:
        self.pause()
        if self._run is not None:
            await self._run

    async def _serve(self) -> None:
        heartbeat = asyncio.create_task(self._keep_beating())
        try:
            await self._worker.run()  # type: ignore[no-untyped-call]
        except Exception as error:
            log.warning("Work on the %s queue was interrupted: %s", self._queue_name, first_line(error))
        finally:
            heartbeat.cancel()

    async def _keep_beating(self) -> None:
        """procrastinate ends its heartbeat before it waits for its tasks, so others would repeat them."""
        while True:
            await asyncio.sleep(self._worker.update_heartbeat_interval)
            if self._worker.worker_id is not None:
                with suppress(ConnectorException):
                    await queue.job_manager.update_heartbeat(self._worker.worker_id)

    @staticmethod
    async def _stop_if_unrecorded(
        run: Callable[[], Awaitable[Any]], _context: procrastinate.JobContext, worker: Worker
    ) -> Any:
        """A task whose end cannot be recorded would stay open for as long as its worker has a heartbeat."""

        def check(processing: asyncio.Task[Any]) -> None:
            if not processing.cancelled() and (error := processing.exception()):
                log.warning("The end of a task could not be recorded: %s", first_line(error))
                worker.stop()  # type: ignore[no-untyped-call]

        if processing := asyncio.current_task():
            processing.add_done_callback(check)
        return await run()


async def _supervise(stop: threading.Event, heartbeat_file: Path | None) -> None:
    # The default depends on the number of cores, and could leave no thread beside the tasks' own.
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(sum(CONCURRENCY.values()) + 4))
    lanes = [_Lane(name) for name in CONCURRENCY]
    was_up = None
    async with _open_queue():
        while not stop.is_set():
            outage = await asyncio.to_thread(_rescue)
            if outage is None:
                for lane in lanes:
                    lane.revive()
                if heartbeat_file:
                    heartbeat_file.touch()
                if not was_up:
                    log.info("Worker started" if was_up is None else "The database is back")
            else:
                for lane in lanes:  # on a full disk, tasks would start, fail and use up their attempts
                    lane.pause()
                if was_up is not False:
                    log.warning(
                        "%s, and the worker waits for it: %s", outage_in_words(outage), first_line(outage)
                    )
            was_up = outage is None
            await asyncio.to_thread(stop.wait, _SUPERVISE_EVERY_S)
        log.info("The worker finishes the tasks in hand")
        await asyncio.gather(*(lane.stop() for lane in lanes))


def _rescue() -> Exception | None:
    """The outage that prevented it, if any."""
    try:
        with get_engine().connect() as connection:
            check_writable(connection, _CHECK_ROOM_EVERY_S)
        with transaction() as session:
            rescue_abandoned_tasks(session)
    except OUTAGES as error:
        return error
    return None


@asynccontextmanager
async def _open_queue() -> AsyncIterator[None]:
    # Left to itself, the pool would back off for minutes, and be slow to notice that an outage is over.
    pool = AsyncConnectionPool(
        get_conninfo(),
        min_size=1,
        max_size=4,
        timeout=5,
        reconnect_timeout=2,
        check=_check_connection,
        open=False,
    )
    with queue.replace_connector(procrastinate.PsycopgConnector()):
        async with pool, queue.open_async(pool):
            yield


async def _check_connection(connection: psycopg.AsyncConnection) -> None:
    """One that is read-only may stay so for good, as after a failover. Closed, it is replaced."""
    await connection.set_autocommit(True)
    if await (await connection.execute(IS_READ_ONLY)).fetchone() == (True,):
        await connection.close()
        raise psycopg.OperationalError("the database is read-only")
    await connection.set_autocommit(False)


def _worker(queues: list[str] | None, **options: Any) -> Worker:
    timeout_s = get_settings().worker_timeout_s
    return Worker(
        queue,
        queues=queues,
        install_signal_handlers=False,
        fetch_job_polling_interval=_POLL_S,
        update_heartbeat_interval=timeout_s / 5,
        stalled_worker_timeout=timeout_s,
        delete_jobs="always",
        task_middleware=[_with_log_context],
        **options,
    )


def _with_log_context(run: Callable[[], Any], context: procrastinate.JobContext, _worker: Worker) -> Any:
    job_id = context.job.task_kwargs.get("job_id")
    with log_context(
        task=context.job.task_name, task_id=context.job.id, **{"job_id": job_id} if job_id else {}
    ):
        return run()
