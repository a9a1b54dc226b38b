"""Child processes that come back when they die, and leave when their parent does."""

import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

log = logging.getLogger(__name__)

_CHECK_EVERY_S = 2


class Child:
    def __init__(self, command: list[str]) -> None:
        self._command = command
        self._process: subprocess.Popen[bytes] | None = None

    def revive(self) -> None:
        if self._process is not None:
            if self._process.poll() is None:
                return
            log.warning("A child process ended with code %s, and starts again", self._process.returncode)
            self.stop(0)
        # The pipe closes however we die. Its own session spares the child a terminal's Ctrl-C.
        self._process = subprocess.Popen(self._command, stdin=subprocess.PIPE, start_new_session=True)

    def stop(self, grace_s: float) -> None:
        if self._process is None:
            return
        with self._process as process:
            process.terminate()
            try:
                process.wait(grace_s)
            except subprocess.TimeoutExpired:
                log.warning("A child process did not stop in time, and is killed")
            finally:
                process.kill()


@contextmanager
def kept_alive(revivers: Sequence[Callable[[], None]]) -> Iterator[None]:
    """Call each reviver now and then, for as long as the block runs."""
    done = threading.Event()

    def watch() -> None:
        while not done.is_set():
            for revive in revivers:
                try:
                    revive()
                except Exception:
                    log.exception("A process could not be started")
            done.wait(_CHECK_EVERY_S)

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def stop_with_parent(grace_s: float) -> None:
    """In a `Child`: take the end of standard input as SIGTERM, and exit by force after the grace."""

    def wait() -> None:
        os.read(0, 1)
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(grace_s)
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def exit_on_sigterm(status: int = 0) -> None:
    """Unwind on SIGTERM and on a closed terminal, so that the embedded database is stopped."""
    leaving = False

    def leave(*_: object) -> None:
        nonlocal leaving
        if not leaving:  # a child may be told twice, by its parent and by a service manager
            leaving = True
            sys.exit(status)

    signal.signal(signal.SIGTERM, leave)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        # By way of SIGTERM, which a running server takes over to finish its requests.
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))
