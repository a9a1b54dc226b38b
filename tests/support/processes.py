"""Real `dvpp` processes, and ways to catch one at a chosen step. Nothing here relies on timing."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
import psycopg

from app.platform import clock
from app.platform.database import connected, transaction
from app.platform.migrations import migrate
from app.registry.access import COMMAND_LINE
from app.registry.keys import create_key
from app.registry.schemas.keys import KeyCreate
from tests.support.client import Api, open_http

DVPP = [sys.executable, "-P", "-m", "app.cli"]
_PATIENCE_S = 240  # a busy machine may have to compile the engine first


def wait_until(condition, every_s=0.05):
    """What the condition returns, once that is true."""
    deadline = time.monotonic() + _PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(every_s)
    return result


def finished(api, job):
    """The job, once it has succeeded."""
    path = f"/jobs/{job['id']}"
    job = wait_until(lambda: (latest := api.get(path))["finished_at"] and latest, every_s=0.1)
    assert job["status"] == "succeeded", job["error"]
    return job


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Running:
    """A command in the background, with its log in a file."""

    def __init__(self, arguments, environment, log_file):
        self.log_file = log_file
        with log_file.open("wb") as log:
            self.process = subprocess.Popen(
                [*DVPP, *map(str, arguments)], env=environment, stdin=subprocess.DEVNULL, stderr=log
            )

    def entries(self):
        """The whole lines of its log so far. Each must be JSON."""
        lines = self.log_file.read_text().split("\n")[:-1]
        assert all(line.startswith("{") for line in lines), "\n".join(lines)
        return [json.loads(line) for line in lines]

    def wait_for_log(self, beginning, times=1):
        def logged():
            has_exited = self.process.poll() is not None
            found = [entry for entry in self.entries() if entry["message"].startswith(beginning)]
            assert len(found) >= times or not has_exited, self.log_file.read_text()
            return found[times - 1 :]

        return wait_until(logged)[0]

    def worker(self):
        """The worker process of `dvpp serve`."""
        (child,) = psutil.Process(self.process.pid).children()
        return child

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(_PATIENCE_S)


class Installation(ExitStack):
    """Commands that share their settings. Whatever still runs at the end is stopped."""

    def __init__(self, folder, **settings):
        super().__init__()
        self.folder, self.started, self._key = Path(folder), [], None
        self.folder.mkdir(exist_ok=True)
        self.settings = {"data_dir": self.folder / "data", "worker_timeout_s": 2} | settings

    def environment(self):
        ours = {f"DVPP_{name.upper()}": str(value) for name, value in self.settings.items()}
        return {name: value for name, value in os.environ.items() if not name.startswith("DVPP_")} | ours

    def run(self, *arguments, status=0, **options):
        command = [*DVPP, *map(str, arguments)]
        options = {"env": self.environment(), "capture_output": True, "text": True} | options
        result = subprocess.run(command, timeout=_PATIENCE_S, **options)
        assert result.returncode == status, result.stderr
        return result

    def start(self, *arguments):
        running = Running(arguments, self.environment(), self.folder / f"{len(self.started)}.log")
        self.started.append(running)
        self.callback(_end, running)
        return running

    def start_workers(self, count):
        workers = [self.start("worker") for _ in range(count)]
        for worker in workers:
            worker.wait_for_log("Worker started")
        return workers

    def serve(self, *arguments):
        """`dvpp serve` on a free port. Its `api` is the aggregator's client."""
        server = self.start("serve", "--port", 0, *arguments)
        self._key = self._key or self._create_key()
        address = server.wait_for_log("Serving on")["message"].split()[-1]
        server.api = Api(self.enter_context(open_http(address)), self._key)
        return server

    def _create_key(self):
        if "database_url" not in self.settings:
            return self.run("keys", "create", "--role", "aggregator").stdout.removesuffix("\n")
        with connected(self.settings["database_url"]) as engine:  # spares a process
            migrate(engine)
            return create_aggregator_key()


def create_aggregator_key():
    with transaction() as session:
        return create_key(session, COMMAND_LINE, KeyCreate(role="aggregator"), clock.now()).api_key


def _end(running):
    if running.process.poll() is None:
        running.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            running.process.wait(60)
        running.kill()


def query(url, statement, *parameters):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement, parameters or None)
        return cursor.fetchall() if cursor.description else None


def count_rows(url, *tables):
    return {table: query(url, f"SELECT count(*) FROM {table}")[0][0] for table in tables}


@contextmanager
def held_at(url, table, after_rows=0):
    """Hold up, in mid-transaction, whoever adds to the table once it has so many rows.

    Yields a function that waits until so many connections are held up, there or behind one that is.
    """
    with psycopg.connect(url, autocommit=True) as gate:
        gate.execute(f"SELECT pg_advisory_lock(hashtext('{table}'))")
        gate.execute(f"""
            CREATE OR REPLACE FUNCTION hold_{table}() RETURNS trigger LANGUAGE plpgsql AS $$
            BEGIN
                IF (SELECT count(*) FROM {table}) > {after_rows} THEN
                    PERFORM pg_advisory_xact_lock_shared(hashtext('{table}'));
                END IF;
                RETURN NULL;
            END $$;
            CREATE OR REPLACE TRIGGER hold AFTER INSERT ON {table} EXECUTE FUNCTION hold_{table}()
        """)
        waiting = """
            SELECT count(*) FILTER (WHERE pg_backend_pid() = ANY (pg_blocking_pids(pid))), count(*)
            FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'
        """

        def are_held(connections):
            assert gate.execute("SELECT error FROM jobs WHERE status = 'failed'").fetchall() == []
            here, anywhere = gate.execute(waiting).fetchone()
            return here and anywhere >= connections

        yield lambda connections=1: wait_until(lambda: are_held(connections))
