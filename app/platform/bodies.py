"""How large a request's body may be, and how JSON is read from it."""

import json
import re
from typing import Any

from fastapi import Request
from pydantic_core import from_json

from app.platform.errors import Invalid

MAX_JSON_BYTES = 4 * 2**20  # the largest is a game of 16 players, under 2 MB
MAX_FILE_BYTES = 32 * 2**20
MAX_FORM_BYTES = 512 * 2**10  # without a file
MAX_JSON_VALUES = 2_000_000
MAX_JSON_PARTS = 200_000  # strings, lists and objects: each costs far more than a number
MAX_JSON_FIELDS = 2_500  # in one object, which may have one for each DER of a pool

_ALL_BUT_MARKS = bytes(set(range(256)) - set(b'"{}[]:,'))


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


def check_json(text: str) -> None:
    """Bound what parsing and validation may cost, from the punctuation alone. Call it before either.

    Each unknown field is an error of its own. Lists need no bound here, since a `Body` stops at their first.
    """
    unescaped = text.encode(errors="replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = unescaped.translate(None, _ALL_BUT_MARKS)
    parts = marks.count(b'"') // 2
    if parts <= MAX_JSON_PARTS:
        marks = re.sub(rb'"[^"]*"', b"", marks)
        parts += marks.count(b"{") + marks.count(b"[")
    if parts > MAX_JSON_PARTS:
        raise Invalid(f"The body has more than {MAX_JSON_PARTS:,} strings, lists and objects.", "body")
    if marks.count(b",") > MAX_JSON_VALUES:
        raise Invalid(f"The body has more than {MAX_JSON_VALUES:,} values. Send it in parts.", "body")
    fields = [0]  # of each object that is open
    # Valid JSON has no more marks than these: two for an object, and one for a field's name.
    for mark in marks.translate(None, b'"[],')[: 2 * MAX_JSON_PARTS].decode():
        if mark == "{":
            fields.append(0)
        elif mark == "}" and len(fields) > 1:
            fields.pop()
        elif mark == ":":
            fields[-1] += 1
            if fields[-1] > MAX_JSON_FIELDS:
                raise Invalid(f"An object has more than {MAX_JSON_FIELDS:,} fields.", "body")


def _parse_json(body: bytes) -> Any:
    try:
        # With or without a byte order mark, and also UTF-16, which Windows PowerShell writes.
        text = body.decode(json.detect_encoding(body))
        check_json(text)
        return from_json(text)
    except UnicodeDecodeError as error:
        raise Invalid(f"The body is not UTF-8, at byte {error.start}. Save it as UTF-8.", "body") from None
    except ValueError as error:
        raise Invalid(f"The body is not valid JSON: {error}.", "body") from None
