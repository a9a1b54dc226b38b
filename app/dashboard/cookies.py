"""The cookies, and the token that ties a form to one of them."""

import hmac
from datetime import timedelta

from fastapi import Request, Response

from app.dashboard.urls import ROOT
from app.platform.errors import Forbidden
from app.registry.sessions import LIFETIME

SESSION = "dvpp_session"
VISITOR = "dvpp_visitor"  # a random value for the forms that come before a session
WANTED = "dvpp_wanted"  # the page to open once the link that was asked for has come


def set_cookie(
    request: Request, response: Response, name: str, value: str, lifetime: timedelta = LIFETIME
) -> Response:
    """An empty value deletes it."""
    response.set_cookie(
        name,
        value,
        max_age=int(lifetime.total_seconds()) if value else 0,
        path=ROOT,
        secure=request.url.scheme == "https",
        httponly=True,
        samesite="lax",
    )
    return response


def form_token(cookie: str) -> str:
    return hmac.new(cookie.encode(errors="replace"), b"form", "sha256").hexdigest()


def check_form_token(request: Request, cookie_name: str, token: str) -> None:
    cookie = request.cookies.get(cookie_name, "")
    # Another port or subdomain could plant a cookie, but the browser says where a form came from.
    from_here = request.headers.get("sec-fetch-site", "none") in ("same-origin", "none")
    matches = hmac.compare_digest(token.encode(errors="replace"), form_token(cookie).encode())
    if not (cookie and from_here and matches):
        raise Forbidden(
            "This form is out of date, or came from another site. Go back, reload, and try again."
        )
