"""Errors as RFC 9457 problem details."""

from collections.abc import Iterable, Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import Response
from pydantic import Field

from app.platform import errors
from app.platform.schemas import Reply

MEDIA_TYPE = "application/problem+json"
_MAX_FIELD_ERRORS = 20
_MAX_NAME_CHARACTERS, _MAX_MESSAGE_CHARACTERS, _MAX_DETAIL_CHARACTERS = 200, 2_000, 20_000
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "5"}}
_STATUSES: dict[type[errors.Refusal], int] = {
    errors.Unauthenticated: 401,
    errors.Forbidden: 403,
    errors.NotFound: 404,
    errors.Conflict: 409,
    errors.TooLarge: 413,
    errors.TooMany: 429,
    errors.Unavailable: 503,
}


class FieldError(Reply):
    field: str = Field(examples=["rated_power_mw"])
    message: str = Field(examples=["Input should be greater than 0"])


class Problem(Reply):
    """RFC 9457 problem details."""

    type: str = "about:blank"
    title: str = Field(examples=["Unprocessable Entity"])
    status: int = Field(examples=[422])
    detail: str = Field(examples=["rated_power_mw: Input should be greater than 0"])
    errors: list[FieldError] = Field(default=[], description="The fields at fault, if any.")


def status_of(error: Exception) -> int:
    """The HTTP status of a refusal. Those not listed are about the input."""
    return next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), 422)


def field_errors(details: Sequence[Mapping[str, Any]]) -> list[FieldError]:
    """pydantic's errors without the input that they echo, which may be NaN, a secret or huge."""
    return [
        FieldError(
            field=_cut(_field_name(detail), _MAX_NAME_CHARACTERS),
            message=_cut(_message(detail), _MAX_MESSAGE_CHARACTERS),
        )
        for detail in details[:_MAX_FIELD_ERRORS]
    ]


def describe(faults: Iterable[FieldError]) -> str:
    return "; ".join(f"{fault.field}: {fault.message}" for fault in faults)


def problem_response(
    status: int, detail: str, faults: Iterable[FieldError] = (), headers: Mapping[str, str] | None = None
) -> Response:
    problem = Problem(
        title=HTTPStatus(status).phrase,
        status=status,
        detail=_cut(detail, _MAX_DETAIL_CHARACTERS),
        errors=[*faults],
    )
    all_headers = {**_HEADERS.get(status, {}), **(headers or {})}
    return Response(problem.model_dump_json(), status, all_headers, MEDIA_TYPE)


def _field_name(detail: Mapping[str, Any]) -> str:
    parts = [str(part) for part in detail["loc"]]
    if detail["type"] == "json_invalid":
        return "body"
    if len(parts) > 1 and parts[0] in ("body", "query", "path", "header"):
        parts = parts[1:]
    # pydantic names each branch of a union by its type, in brackets.
    return ".".join(part for part in parts if "[" not in part) or "body"


def _message(detail: Mapping[str, Any]) -> str:
    if detail["type"] == "json_invalid":
        return f"not valid JSON: {detail.get('ctx', {}).get('error', 'cannot be read')}"
    return str(detail["msg"]).removeprefix("Value error, ")


def _cut(text: str, characters: int) -> str:
    """Errors echo names, which may be huge or hold half of a surrogate pair."""
    text = text if len(text) <= characters else f"{text[:characters]}…"
    return text.encode(errors="replace").decode()
