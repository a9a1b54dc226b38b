"""Turns every error of a request for a page into a page."""

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import RedirectResponse
from starlette.exceptions import HTTPException

from app.dashboard.rendering import render
from app.dashboard.urls import url
from app.dashboard.visit import address_of
from app.engine.errors import EngineError
from app.platform.database import OUTAGES, outage_in_words
from app.platform.errors import Refusal, Unauthenticated
from app.platform.problems import status_of

_NO_PAGE = "There is no page at this address."
_TITLES = {
    403: "Not allowed",
    404: "Not found",
    413: "Too large",
    429: "Too many attempts",
    500: "Something went wrong",
    503: "Back shortly",
}


def add_error_pages(dashboard: FastAPI) -> None:
    for kind in (Refusal, EngineError, RequestValidationError, HTTPException, *OUTAGES, Exception):
        dashboard.add_exception_handler(kind, _to_page)


def _to_page(request: Request, error: Exception) -> Response:
    if isinstance(error, Unauthenticated):
        wanted = address_of(request) if request.method == "GET" else url()
        return RedirectResponse(url("sign-in", next=None if wanted == url() else wanted), 303)
    status, message = _explain(error)
    return render("error", {"title": _TITLES.get(status, "That did not work"), "message": message}, status)


def _explain(error: Exception) -> tuple[int, str]:
    if isinstance(error, Refusal | EngineError):
        return status_of(error), str(error)
    if isinstance(error, RequestValidationError):
        return 404, _NO_PAGE
    if isinstance(error, HTTPException):
        return error.status_code, _NO_PAGE if error.status_code in (404, 405) else error.detail
    if isinstance(error, OUTAGES):
        return 503, f"{outage_in_words(error)}. Try again shortly."
    return 500, "The service failed, and has logged why."
