"""Requests with bounded retries, and lists followed to their end."""

import random
from collections.abc import Iterator, Mapping
from time import sleep
from typing import Any, Self
from uuid import uuid4

import httpx
from pydantic_core import to_json, to_jsonable_python

from dvpp_client.errors import ApiError, Unreachable

# Not 429: the service gives it only for a wrong key or code, which waiting does not mend.
_PASSING_STATUSES = (408, 502, 503, 504)
_MAX_PAUSE_S = 30.0


class Connection:
    """Reaches any route. Close it, or use it in a `with` block."""

    def __init__(
        self,
        url: str,
        api_key: str | None = None,
        *,
        timeout_s: float = 60,
        attempts: int = 5,
        first_pause_s: float = 0.5,
    ) -> None:
        if attempts < 1:
            raise ValueError("attempts must be at least 1")
        self._http = httpx.Client(
            base_url=f"{url.rstrip('/').removesuffix('/v1')}/v1",
            headers={"Authorization": f"Bearer {api_key.strip()}"} if api_key else {},
            timeout=timeout_s,
        )
        self._attempts, self._first_pause_s = attempts, first_pause_s

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def call(
        self, method: str, path: str, body: Mapping[str, object] | bytes | None = None, **query: object
    ) -> Any:
        """The reply's JSON. `path` is under /v1, and a parameter that is None is left out."""
        reply = self.send(method, path, body, **query)
        return reply.json() if reply.content else None

    def items(self, path: str, **query: object) -> Iterator[Any]:
        """Every item of a list, fetched a page at a time."""
        cursor = None
        while True:
            page = self.call("GET", path, None, **query, cursor=cursor)
            yield from page["items"]
            if (cursor := page["next"]) is None:
                return

    def send(
        self, method: str, path: str, body: Mapping[str, object] | bytes | None = None, **query: object
    ) -> httpx.Response:
        """As `call`, but the whole reply. All attempts share an Idempotency-Key, so only one counts."""
        headers = {"Idempotency-Key": str(uuid4())} if method.upper() == "POST" else {}
        if isinstance(body, Mapping):
            body, headers["Content-Type"] = to_json(body), "application/json"
        params = to_jsonable_python({name: value for name, value in query.items() if value is not None})
        request = self._http.build_request(method, path, content=body, params=params or None, headers=headers)
        reply = self._send_with_retries(request)
        if not reply.is_success:
            raise ApiError(reply)
        return reply

    def _send_with_retries(self, request: httpx.Request) -> httpx.Response:
        for attempt in range(self._attempts - 1):
            # The jitter keeps many operators from coming back at the same instant.
            pause_s = self._first_pause_s * 2**attempt * random.uniform(0.5, 1)
            try:
                reply = self._send_once(request)
            except Unreachable:
                pass
            else:
                if reply.status_code not in _PASSING_STATUSES:
                    return reply
                if (asked_s := reply.headers.get("Retry-After", "")).isdecimal():
                    pause_s += int(asked_s)
            sleep(min(pause_s, _MAX_PAUSE_S))
        return self._send_once(request)

    def _send_once(self, request: httpx.Request) -> httpx.Response:
        try:
            return self._http.send(request)
        except (httpx.NetworkError, httpx.TimeoutException, httpx.RemoteProtocolError) as error:
            raise Unreachable(f"No answer from {request.url.netloc.decode()}: {error}") from error
