"""The embedded Postgres: started by the first command that needs it, and stopped by the last.

Three file locks order this, and the system frees each when its holders die. `start.lock` lets one command
at a time start or stop the server, `users.lock` is shared by all commands that use it, and `server.lock`
is held by the server's own processes.
"""

import fcntl
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

import psycopg

from app.platform import embedded_keeper
from app.platform.embedded_account import Account
from app.platform.embedded_keeper import try_lock
from app.platform.errors import Unavailable

_PATIENCE_S = 300  # recovery from a crash may take a while
_ROLE = "dvpp"
_SOCKET = ".s.PGSQL.5432"
_MAX_LOG_BYTES = 10 * 2**20


class EmbeddedPostgres:
    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir.expanduser().resolve()
        self._cluster = self._data_dir / "postgres"
        self._log = self._data_dir / "postgres.log"
        self._account = Account.for_cluster(self._cluster)

    @contextmanager
    def running(self) -> Iterator[str]:
        """Yield the URL of the running server."""
        try:
            self._data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            users = (self._data_dir / "users.lock").open("a")
        except OSError as error:
            raise Unavailable(f"Cannot use {self._data_dir} as DVPP_DATA_DIR: {error.strerror}.") from None
        with users:
            try:
                with self._turn():
                    fcntl.flock(users, fcntl.LOCK_SH)
                    url = self._start()
                yield url
            finally:
                with self._turn():
                    if try_lock(users):
                        self._stop()
                    fcntl.flock(users, fcntl.LOCK_UN)

    def revive(self) -> None:
        """Start the server again if it has died."""
        with self._turn():
            if not self._is_alive():
                self._start()

    @contextmanager
    def _turn(self) -> Iterator[None]:
        with (self._data_dir / "start.lock").open("a") as start:
            fcntl.flock(start, fcntl.LOCK_EX)
            yield

    def _is_alive(self) -> bool:
        with (self._data_dir / "server.lock").open("a") as server:
            return not try_lock(server)

    def _start(self) -> str:
        launched = False
        deadline = time.monotonic() + _PATIENCE_S
        try:
            runtime = self._runtime_folder()
            url = f"postgresql://{_ROLE}@/postgres?host={quote(str(runtime))}"
            while time.monotonic() < deadline:
                if not self._is_alive():
                    if launched:
                        break
                    self._launch(runtime)
                    launched = True
                with suppress(psycopg.OperationalError), psycopg.connect(url, connect_timeout=5):
                    return url
                time.sleep(0.02)
        except OSError as error:
            raise Unavailable(f"The embedded Postgres did not start: {error}") from None
        raise self._failure("did not start")

    def _launch(self, runtime: Path) -> None:
        if self._log.exists() and self._log.stat().st_size > _MAX_LOG_BYTES:
            shutil.copyfile(self._log, self._data_dir / "postgres.old.log")
            os.truncate(self._log, 0)
        binaries = self._account.binaries(runtime)
        if not self._cluster.exists():
            self._create_cluster(binaries)
        # No server holds the lock, so these are stale, even if their process id has been reused.
        (self._cluster / "postmaster.pid").unlink(missing_ok=True)
        (runtime / f"{_SOCKET}.lock").unlink(missing_ok=True)
        options = ["-k", str(runtime), "-p", "5432", "-c", "listen_addresses=", "-c", "max_connections=200"]
        launch = self._account.command(binaries / "postgres", self._account.own(self._cluster), *options)
        keeper = [sys.executable, "-I", "-S", embedded_keeper.__file__, self._data_dir, runtime / _SOCKET]
        with (self._data_dir / "server.lock").open("a") as server:
            fcntl.flock(server, fcntl.LOCK_EX)
            self._run(args=[*keeper, str(server.fileno()), json.dumps(launch)], pass_fds=[server.fileno()])

    def _create_cluster(self, binaries: Path) -> None:
        """Built aside and renamed, so that an interrupted first start leaves no half cluster."""
        for abandoned in self._data_dir.glob("postgres-draft-*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        draft = self._account.own(Path(tempfile.mkdtemp(prefix="postgres-draft-", dir=self._data_dir)))
        options = ["-U", _ROLE, "--auth=trust", "--encoding=UTF8", "--locale=C"]
        if self._run(**self._account.command(binaries / "initdb", draft, *options)):
            raise self._failure("could not be set up")
        draft.rename(self._cluster)

    def _run(self, **command: Any) -> int:
        """In a session of its own, which a terminal's Ctrl-C does not reach."""
        with self._log.open("ab") as log:
            return subprocess.call(
                **command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            )

    def _failure(self, what: str) -> Unavailable:
        lines = self._log.read_text(errors="replace").splitlines()[-10:]
        causes = re.findall(r"(?:FATAL|PANIC|error|Error): +(.+)", "\n".join(lines)) or lines
        cause = f": {causes[-1]}" if causes else ""
        return Unavailable(f"The embedded Postgres {what}{cause}. Its log is {self._log}.")

    def _stop(self) -> None:
        asked = False
        deadline = time.monotonic() + _PATIENCE_S
        while self._is_alive() and time.monotonic() < deadline:
            # A server that has only just been launched has not written its id yet.
            with suppress(OSError, IndexError):
                if not asked:
                    os.kill(int((self._cluster / "postmaster.pid").read_text().split()[0]), signal.SIGINT)
                    asked = True
            time.sleep(0.01)
        if runtime := self._known_runtime_folder():
            shutil.rmtree(runtime, ignore_errors=True)

    def _runtime_folder(self) -> Path:
        """A private folder for the socket, whose path must be short. It lasts while the server has users."""
        record = self._data_dir / "runtime-folder"
        # Under its old name if that is free, since commands that are running know it.
        with suppress(OSError):
            if re.fullmatch(r"/tmp/dvpp-\w+", name := record.read_text()):
                Path(name).mkdir(mode=0o700)
                return self._account.own(Path(name))
        if known := self._known_runtime_folder():
            return known
        runtime = self._account.own(Path(tempfile.mkdtemp(prefix="dvpp-", dir="/tmp")))
        record.write_text(str(runtime))
        return runtime

    def _known_runtime_folder(self) -> Path | None:
        with suppress(OSError):
            status = (known := Path((self._data_dir / "runtime-folder").read_text())).lstat()
            is_private = status.st_uid == self._account.user_id and not status.st_mode & 0o077
            if known.name.startswith("dvpp-") and is_private:
                return known
        return None
