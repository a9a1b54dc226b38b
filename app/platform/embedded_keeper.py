"""The parent of the embedded Postgres. It stops the server if all its users were killed before they could.

It runs as a script on the standard library alone, so that it starts at once and takes little memory.
"""

import fcntl
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import IO, Any

_CHECK_EVERY_S = 0.1


def try_lock(file: IO[str]) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def keep(data_dir: Path, socket: Path, server_lock: int, launch: dict[str, Any]) -> None:
    with (data_dir / "start.lock").open("a") as turn, (data_dir / "users.lock").open("a") as users:
        server = subprocess.Popen(**launch, pass_fds=[server_lock])
        os.close(server_lock)
        while server.poll() is None:
            # Without its socket, as after a cleaning of /tmp, a server is of no use. Its users start another.
            if _is_ready(data_dir) and not socket.exists():
                _stop(server)
            if try_lock(turn):
                if try_lock(users) and server.poll() is None:
                    _stop(server)
                    shutil.rmtree(socket.parent, ignore_errors=True)
                fcntl.flock(users, fcntl.LOCK_UN)
                fcntl.flock(turn, fcntl.LOCK_UN)
            time.sleep(_CHECK_EVERY_S)


def _is_ready(data_dir: Path) -> bool:
    """By the server's own word, which it gives after it has made its socket."""
    try:
        return (data_dir / "postgres" / "postmaster.pid").read_bytes().rstrip().endswith(b"ready")
    except OSError:
        return False


def _stop(server: subprocess.Popen[Any]) -> None:
    server.send_signal(signal.SIGINT)
    server.wait()


if __name__ == "__main__":
    if os.fork() == 0:  # so that the command which started it has no child to wait for
        keep(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]), json.loads(sys.argv[4]))
