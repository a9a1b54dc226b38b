"""Turns every error of a request into problem details."""

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import iter_route_contexts
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from app.engine.errors import EngineError
from app.platform.database import OUTAGES, outage_in_words
from app.platform.errors import Invalid, Refusal, TooMany
from app.platform.problems import describe, field_errors, problem_response, status_of


def add_error_handlers(api: FastAPI) -> None:
    for kind in (
        Refusal,
        EngineError,
        RequestValidationError,
        HTTPException,
        ClientDisconnect,
        *OUTAGES,
        Exception,
    ):
        api.add_exception_handler(kind, _to_problem)


async def _to_problem(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        faults = field_errors(error.errors())
        return problem_response(422, describe(faults), faults)
    if isinstance(error, Invalid) and error.field:
        return problem_response(
            422, str(error), field_errors([{"type": "", "loc": [error.field], "msg": error}])
        )
    if isinstance(error, TooMany):
        return problem_response(429, str(error), headers={"Retry-After": str(error.retry_after_s)})
    if isinstance(error, ClientDisconnect):
        return problem_response(400, "The connection closed before the whole body had come.")
    if isinstance(error, Refusal | EngineError):
        return problem_response(status_of(error), str(error))
    if isinstance(error, HTTPException):
        return _from_framework(request, error)
    if isinstance(error, OUTAGES):
        return problem_response(503, f"{outage_in_words(error)}. Try again shortly.")
    return problem_response(500, "The service failed, and has logged why.")


def _from_framework(request: Request, error: HTTPException) -> Response:
    if error.status_code == 400:
        return problem_response(422, f"The body cannot be read: {error.detail}")
    if error.status_code == 404:
        return problem_response(404, "There is no such route. The API is under /v1, and /docs lists it.")
    if error.status_code == 405 and (methods := _methods_at(request)):
        return problem_response(405, f"This path takes {methods}.", headers={"Allow": methods})
    return problem_response(error.status_code, error.detail, headers=error.headers)


def _methods_at(request: Request) -> str:
    """The framework names only the methods of the first route with this path."""
    path = getattr(request.scope.get("route"), "path", None)
    routes = [route for route in iter_route_contexts(request.app.routes) if route.path == path]
    return ", ".join(sorted(method for route in routes for method in route.methods or ()))
