"""The HTTP server, with the worker and the embedded database that it keeps alive."""

import gc
import logging
import socket
import sys
from collections.abc import Callable, Mapping
from uuid import UUID

import uvicorn
from fastapi import FastAPI

from app.api.application import create_api
from app.api.observing import Observed
from app.dashboard.application import mount_dashboard
from app.platform.database import stay_connected
from app.platform.embedded import EmbeddedPostgres
from app.platform.errors import Invalid
from app.platform.processes import Child, kept_alive
from app.platform.settings import get_settings

log = logging.getLogger(__name__)


def create_site(sign_in_links: Mapping[str, UUID] | None = None) -> FastAPI:
    """The API and the dashboard. Only the demo has links that sign in."""
    site = create_api()
    mount_dashboard(site, sign_in_links or {})
    return site


def listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise Invalid(
            f"Cannot listen on {host}:{port} ({error.strerror}). Choose another --port or --host."
        ) from None
    # Connections inherit this. Without it, a reply's body waits 40 ms for the headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def make_server(site: FastAPI) -> uvicorn.Server:
    config = uvicorn.Config(
        Observed(site),
        log_config=None,
        access_log=False,
        ws="none",
        timeout_graceful_shutdown=get_settings().shutdown_grace_s,
    )
    return uvicorn.Server(config)


def _keep_imports_from_sweeps() -> None:
    """Else a large reply sets off a sweep of all that was imported, which takes 0.1 s."""
    gc.freeze()
    frozen_modules = len(sys.modules)

    def freeze_late_imports(phase: str, info: Mapping[str, int]) -> None:
        nonlocal frozen_modules
        if phase == "stop" and info["generation"] == 2 and len(sys.modules) > frozen_modules:
            frozen_modules = len(sys.modules)
            gc.freeze()

    gc.callbacks.append(freeze_late_imports)


def run_server(
    listener: socket.socket,
    embedded: EmbeddedPostgres | None,
    *,
    with_worker: bool,
    sign_in_links: Mapping[str, UUID] | None = None,
    on_ready: Callable[[], None] = lambda: None,
) -> None:
    """Serve until SIGINT or SIGTERM. The worker has its own process, so games never slow a request."""
    worker = Child([sys.executable, "-P", "-m", "app.cli", "worker", "--supervised"])
    revivers = ([embedded.revive] if embedded else []) + [stay_connected]
    revivers += [worker.revive] if with_worker else []
    try:
        with kept_alive(revivers):
            server = make_server(create_site(sign_in_links))
            _keep_imports_from_sweeps()
            log.info("Serving on %s", address_of(listener))
            on_ready()  # the socket is listening, so a request from now on is answered
            server.run([listener])
    finally:
        worker.stop(get_settings().shutdown_grace_s + 5)  # it keeps to the limit itself, unless it hangs
        log.info("Server stopped")
