"""Refuses a body that is too large or has stalled, and keeps a slow one from holding a connection."""

import anyio
from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.platform.bodies import MAX_FILE_BYTES, MAX_FORM_BYTES, MAX_JSON_BYTES
from app.platform.web import ApiRoute
from app.registry.auth import check_key

MAX_SILENCE_S = 60.0


class BodyLimit:
    """Middleware for the API and the pages alike. It acts as the body is read, when the route is known."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        received_bytes, complete = 0, scope["type"] != "http"

        async def receive_within_limit() -> Message:
            nonlocal received_bytes, complete
            if complete:
                return await receive()
            _check_size(scope, int(Headers(scope=scope).get("content-length", 0)))
            try:
                with anyio.fail_after(MAX_SILENCE_S):
                    message = await receive()
            except TimeoutError:
                detail = f"No more of the body came for {MAX_SILENCE_S:g} s."
                raise HTTPException(408, detail, {"Connection": "close"}) from None
            received_bytes += len(message.get("body", b""))
            complete = not message.get("more_body", False)
            _check_size(scope, received_bytes)
            return message

        await self.app(scope, receive_within_limit, send)


async def receive_body(request: Request) -> None:
    """Comes before the database session. A caller without a valid key cannot make us hold a large body."""
    is_large = int(request.headers.get("content-length", 0)) > MAX_JSON_BYTES
    if request.scope["route"].takes_files and (is_large or "transfer-encoding" in request.headers):
        await run_in_threadpool(check_key, request)
    await request.body()


def _check_size(scope: Scope, size_bytes: int) -> None:
    # FastAPI would turn any other kind of error, raised while it reads a form, into a 400.
    if size_bytes > (limit := _limit_bytes(scope)):
        size = f"{limit // 2**20} MB" if limit >= 2**20 else f"{limit // 2**10} KB"
        advice = " Send it in parts." if limit == MAX_FILE_BYTES else ""
        raise HTTPException(413, f"The body is larger than {size}.{advice}")


def _limit_bytes(scope: Scope) -> int:
    if isinstance(route := scope.get("route"), ApiRoute):
        return MAX_FILE_BYTES if route.takes_files else MAX_JSON_BYTES
    has_file = Headers(scope=scope).get("content-type", "").lower().startswith("multipart/form-data")
    return MAX_FILE_BYTES if has_file else MAX_FORM_BYTES
