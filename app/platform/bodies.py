"""How large a request's body may be, and how JSON is read from it."""

import json
from typing import Any

from fastapi import Request
from pydantic_core import from_json

from app.platform.errors import Invalid

MAX_JSON_BYTES = 4 * 2**20  # the largest is a game of 16 players, under 2 MB
MAX_FILE_BYTES = 32 * 2**20


class JsonRequest(Request):
    """A request to a route that takes only JSON, read as such whatever type it declares.

    curl declares a form unless told otherwise. This is safe because no cookie signs in to the API.
    """

    def __init__(self, request: Request) -> None:
        headers = [header for header in request.scope["headers"] if header[0] != b"content-type"]
        request.scope["headers"] = [*headers, (b"content-type", b"application/json")]
        super().__init__(request.scope, request.receive)
        self._parsed: Any = None

    async def parse(self) -> None:
        if body := await self.body():
            self._parsed = _parse_json(body)

    async def json(self) -> Any:
        return self._parsed


def _parse_json(body: bytes) -> Any:
    try:
        # With or without a byte order mark, and also UTF-16, which Windows PowerShell writes.
        return from_json(body.decode(json.detect_encoding(body)))
    except UnicodeDecodeError as error:
        raise Invalid(f"The body is not UTF-8, at byte {error.start}. Save it as UTF-8.", "body") from None
    except ValueError as error:
        raise Invalid(f"The body is not valid JSON: {error}.", "body") from None
