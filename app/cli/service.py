"""`dvpp serve`, `dvpp worker` and `dvpp migrate`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from app.platform.errors import Invalid

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on; 0 takes a free one.")]


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    worker: Annotated[
        bool, typer.Option(help="Run a worker and the scheduler, or leave them to others.")
    ] = True,
) -> None:
    """Migrate, then run the API, the dashboard, the scheduler and a worker."""
    from app.cli.server import listen, run_server
    from app.platform.logs import configure_logs
    from app.platform.processes import exit_on_sigterm
    from app.platform.startup import open_database

    configure_logs()
    exit_on_sigterm()
    with listen(host, port) as listener, open_database() as embedded:
        run_server(listener, embedded, with_worker=worker)


def worker(
    heartbeat_file: Annotated[
        Path | None, typer.Option(help="For a health check: touched every second while the database answers.")
    ] = None,
    supervised: Annotated[bool, typer.Option(hidden=True)] = False,
) -> None:
    """Run one more worker. It also ticks the scheduler."""
    # A worker is one core's worth of work. Threads within numpy would only take time from other workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    import app.notices.tick
    import app.workflow.tasks  # noqa: F401  (declares the tasks)
    from app.platform.logs import configure_logs
    from app.platform.processes import exit_on_sigterm, kept_alive, stop_with_parent
    from app.platform.settings import get_settings
    from app.platform.startup import open_database
    from app.platform.worker import work_forever

    if heartbeat_file and not (os.access(heartbeat_file.parent, os.W_OK) and heartbeat_file.parent.is_dir()):
        raise Invalid(f"--heartbeat-file needs a folder that can be written, not {heartbeat_file.parent}.")
    configure_logs()
    exit_on_sigterm()
    if supervised:
        stop_with_parent(get_settings().shutdown_grace_s + 5)
    with open_database() as embedded, kept_alive([embedded.revive] if embedded else []):
        work_forever(heartbeat_file)


def migrate() -> None:
    """Bring the database to this release's schema, and exit."""
    from app.platform.startup import open_database

    with open_database():
        typer.echo("The database is up to date.", err=True)
