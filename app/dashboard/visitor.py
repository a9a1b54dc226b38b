"""A request from a browser that need not have signed in."""

from datetime import timedelta
from typing import Annotated

from fastapi import Depends, Request, Response
from sqlalchemy.orm import Session

from app.dashboard import cookies
from app.dashboard.forms import Form, read_form
from app.dashboard.rendering import render
from app.platform.tokens import new_secret
from app.registry.sessions import LIFETIME, close_session


async def _visitors_form(request: Request) -> Form:
    return await read_form(request, cookies.VISITOR)


VisitorsForm = Annotated[Form, Depends(_visitors_form)]


def visitors_page(request: Request, template: str, form: Form, **context: object) -> Response:
    cookie = request.cookies.get(cookies.VISITOR, "")
    if not cookie.isidentifier():
        cookie = new_secret("visitor")
    page = render(template, {"form": form, "csrf": cookies.form_token(cookie)} | context, form.status)
    return cookies.set_cookie(request, page, cookies.VISITOR, cookie)


def signed_in(
    request: Request, session: Session, response: Response, token: str, lifetime: timedelta = LIFETIME
) -> Response:
    """The session before it ends."""
    close_session(session, request.cookies.get(cookies.SESSION, ""))
    return cookies.set_cookie(request, response, cookies.SESSION, token, lifetime)
