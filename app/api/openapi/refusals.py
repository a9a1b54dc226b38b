"""The problem details that each operation can answer with."""

from http import HTTPStatus
from typing import Any

from app.api.openapi import operations
from app.platform.problems import MEDIA_TYPE, FieldError, Problem

Json = dict[str, Any]

# By status: the name of the shared response, when it is given, and an example of its `detail`.
_REFUSALS = {
    401: ("Unauthenticated", "No key, or a wrong one.", "This key is unknown, or has been revoked."),
    403: (
        "Forbidden",
        "The key's role does not allow it, or the invitation cannot be used.",
        "This needs the role aggregator; your key has the role owner.",
    ),
    404: ("NotFound", "It does not exist yet, or is another owner's.", "There is no such DER."),
    408: ("Stalled", "The body stopped coming.", "No more of the body came for 60 s."),
    409: ("Conflict", "The present state does not allow it.", "This DER is retired, and cannot be changed."),
    413: ("TooLarge", "The body is past its limit.", "The body is larger than 4 MB."),
    422: ("Invalid", "The input is wrong. Nothing was stored.", "name: Field required"),
    429: (
        "TooManyFailures",
        "A wrong key or code, after too many others from the same address.",
        "This key is unknown, or has been revoked. More than 30 sign-ins from your address have failed. "
        "Wait 200 s before you try another.",
    ),
    503: (
        "Unavailable",
        "The database is out of reach.",
        "The database cannot be reached. Try again shortly.",
    ),
}
_RETRY_AFTER = {"description": "Seconds to wait.", "required": True, "schema": {"type": "integer"}}


def problem_schemas() -> Json:
    problem = Problem.model_json_schema(mode="serialization", ref_template="#/components/schemas/{model}")
    return {**problem.pop("$defs"), "Problem": problem}


def shared_responses() -> Json:
    return {name: _response(status, when, detail) for status, (name, when, detail) in _REFUSALS.items()}


def refusals_of(path: str, operation: Json) -> Json:
    name, has_body = operation["operationId"], "requestBody" in operation
    needs_key = "security" in operation
    possible = {
        401: needs_key,
        403: operations.roles_of(name) != operations.EVERY_ROLE or name in operations.ALSO_FORBID,
        404: "{" in path or name in operations.ALSO_NOT_FOUND,
        408: has_body,
        409: name in operations.CONFLICT,
        413: has_body,
        422: path.startswith("/v1/"),
        429: needs_key or name in ("create_owner", "get_offered_terms"),
        503: name != "check_health",
    }
    return {
        str(status): {"$ref": f"#/components/responses/{_REFUSALS[status][0]}"}
        for status, is_possible in possible.items()
        if is_possible
    }


def _response(status: int, when: str, detail: str) -> Json:
    faults = [FieldError(field="name", message="Field required")] if status == 422 else []
    example = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail, errors=faults)
    content = {"schema": {"$ref": "#/components/schemas/Problem"}, "example": example.model_dump()}
    headers = {"headers": {"Retry-After": _RETRY_AFTER}} if status in (429, 503) else {}
    return {"description": when, **headers, "content": {MEDIA_TYPE: content}}
