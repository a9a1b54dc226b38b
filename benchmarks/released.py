"""The baseline of the benchmarks: the last release, unpacked from git history into a temporary folder.

    before, now = in_new_process(work, 200, released=True), in_new_process(work, 200)

`work` is a function of a benchmark, and runs against either version of `app`. So its module may import, at
the top, only what both have. Its arguments and its result are plain data.
"""

import atexit
import importlib
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar

RELEASE, _COMMIT = "1.0.0", "8cc571d"
_REPOSITORY = Path(__file__).resolve().parent.parent

Result = TypeVar("Result")


def environment(*, released: bool) -> dict[str, str]:
    """For a Python process, or a `dvpp` command, that is to run the release or the working tree."""
    folders = [_unpacked_release(), _REPOSITORY] if released else [_REPOSITORY]
    # Without the safe path, Python would take `app` from the current folder first.
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders)), "PYTHONSAFEPATH": "1"}


def in_new_process(work: Callable[..., Result], *arguments: object, released: bool = False) -> Result:
    """The release compiles its kernels in its first process, so let `work` warm up before it times."""
    module = sys.modules[work.__module__].__spec__.name  # its real name, even where it runs as __main__
    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder, "call")
        exchange.write_bytes(pickle.dumps((module, work.__name__, arguments)))
        command = [sys.executable, "-c", f"from {__name__} import _answer; _answer()", exchange]
        subprocess.run(command, env=environment(released=released), check=True)
        return pickle.loads(exchange.read_bytes())


def _answer() -> None:
    exchange = Path(sys.argv[1])
    module, name, arguments = pickle.loads(exchange.read_bytes())
    exchange.write_bytes(pickle.dumps(getattr(importlib.import_module(module), name)(*arguments)))


@cache
def _unpacked_release() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="dvpp-release-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    archive = subprocess.run(
        ["git", "-C", _REPOSITORY, "archive", _COMMIT, "app", "alembic"], capture_output=True, check=False
    )
    if archive.returncode:
        raise SystemExit(
            f"The baseline is release {RELEASE}, which needs a git clone that has commit {_COMMIT}. "
            f"Git says: {archive.stderr.decode().strip()}"
        )
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder
