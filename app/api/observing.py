"""Gives each request an id, a log line, and its place in the metrics."""

import logging
import re
import time
from uuid import uuid4

from prometheus_client import Counter, Histogram
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.platform.logs import log_context

log = logging.getLogger(__name__)

_HEADER = b"x-request-id"
_USABLE_ID = re.compile(rb"[\w-]{8,64}")
_METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}
_PROBES = {"/healthz", "/readyz", "/metrics"}

_REQUESTS = Counter(
    "dvpp_http_requests", "Requests that this process answered.", ["method", "route", "status"]
)
_DURATIONS = Histogram(
    "dvpp_http_request_duration_seconds",
    "How long they took.",
    ["method", "route"],
    buckets=(0.005, 0.025, 0.1, 0.25, 1, 5, 30),
)


class Observed:
    """Wraps a whole application, so that the reply to an unexpected error has its id too."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request_id, status, start = _request_id(scope), 500, time.perf_counter()

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (_HEADER, request_id)]
            await send(message)

        with log_context(request_id=request_id.decode()):
            try:
                await self._app(scope, receive, send_with_id)
            except Exception:
                log.exception("The request failed")  # the application has answered 500 by now
            finally:
                _record(scope, status, time.perf_counter() - start)


def _request_id(scope: Scope) -> bytes:
    """A proxy's or a client's own, if it sent one."""
    given: bytes = next((value for name, value in scope["headers"] if name == _HEADER), b"")
    return given if _USABLE_ID.fullmatch(given) else uuid4().hex.encode()


def _template(scope: Scope) -> str:
    """Never the path or the query: those may hold a token, and have no end of values."""
    mount, route = scope.get("root_path", ""), scope.get("route")
    return (mount + route.path if isinstance(route, Route) else mount) or "unmatched"


def _record(scope: Scope, status: int, duration_s: float) -> None:
    route = _template(scope)
    method = scope["method"] if scope["method"] in _METHODS else "OTHER"
    _REQUESTS.labels(method, route, status).inc()
    _DURATIONS.labels(method, route).observe(duration_s)
    level = logging.DEBUG if route in _PROBES and status == 200 else logging.INFO
    with log_context(method=method, route=route, status=status, duration_ms=round(duration_s * 1000, 1)):
        log.log(logging.WARNING if status >= 500 else level, "Request")
