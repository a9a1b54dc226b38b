"""A request from a browser that has signed in."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated
from uuid import UUID

from fastapi import Depends, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import RedirectResponse
from sqlalchemy.orm import Session

from app.dashboard import cookies, formats
from app.dashboard.colours import DerColours
from app.dashboard.forms import Form, read_form
from app.dashboard.rendering import render
from app.dashboard.urls import own_page
from app.platform.database import transaction
from app.platform.web import Db, Now
from app.registry.acceptance import terms_await
from app.registry.access import Caller
from app.registry.models import Pool
from app.registry.pools import get_pool, visible_pools
from app.registry.session_models import BrowserSession
from app.registry.sessions import resume_session


class _Forms(dict[str, Form]):
    """A page's forms by name. One that was not posted is blank."""

    def __missing__(self, name: str) -> Form:
        return self.setdefault(name, Form())


@dataclass
class Visit:
    request: Request
    session: Session
    caller: Caller
    now: datetime
    browser: BrowserSession
    page: str  # the address of the page; for a form, of the page that it stood on
    colours: DerColours

    def pool(self, pool_id: UUID) -> Pool:
        """Also makes it the pool that the navigation leads to, and whose zone times are shown in."""
        pool = get_pool(self.session, self.caller, pool_id)
        self.browser.pool_id = pool.id
        formats.use_zone(pool.display_timezone)
        return pool

    def pools(self) -> tuple[list[Pool], Pool | None]:
        """All that the caller may see, and the current one."""
        pools = list(self.session.scalars(visible_pools(self.caller).order_by(Pool.serial)))
        current = (pool for pool in pools if pool.id == self.browser.pool_id)
        return pools, next(current, pools[-1] if pools else None)

    def show(self, template: str, forms: dict[str, Form] | None = None, **context: object) -> Response:
        notice, self.browser.notice = self.browser.notice, None
        pools, pool = self.pools()
        if pool:
            formats.use_zone(pool.display_timezone)
        owner_id = self.caller.owner_id
        shared = {
            "viewer": self.caller,  # jinja has its own use for the name caller
            "is_aggregator": self.caller.role == "aggregator",
            "now": self.now,
            "page": self.page,
            "posted": self.request.method == "POST",
            "pool": pool,
            "pools": pools,
            "notice": notice,
            "terms_await": pool and owner_id and terms_await(self.session, owner_id, pool.id),
            "colour": self.colours.of,
            "csrf": cookies.form_token(self.request.cookies[cookies.SESSION]),
            "forms": _Forms(forms or {}),
        }
        status = max((form.status for form in (forms or {}).values()), default=200)
        return render(template, shared | context, status)

    def done(self, message: str | None, address: str | None = None, tone: str = "good") -> Response:
        """Go on to this address, or else back, and say there what was done."""
        self.browser.notice = {"tone": tone, "text": message} if message else None
        return RedirectResponse(address or self.page, 303)

    @contextmanager
    def button(self, message: str | None) -> Iterator[Response]:
        """For a form without fields: the page that it stood on says how it went."""
        form = Form()
        response = self.done(message)
        with form.attempt(self.session):
            yield response
        if form.errors:
            self.done(formats.for_people(" ".join(form.errors.values())), tone="bad")


def address_of(request: Request) -> str:
    return own_page(request.url.path + (f"?{request.url.query}" if request.url.query else ""))


async def _submitted(request: Request, now: Now) -> Form:
    """Read before the request's transaction opens, so that a slow upload holds no connection."""
    if request.method != "POST":
        return Form()
    await run_in_threadpool(_check_session, request, now)
    return await read_form(request, cookies.SESSION, max_files=1)


def _check_session(request: Request, now: datetime) -> None:
    with transaction() as session:
        resume_session(session, request.cookies.get(cookies.SESSION, ""), now)


Submitted = Annotated[Form, Depends(_submitted)]


def _visit(request: Request, form: Submitted, session: Db, now: Now) -> Visit:
    """It depends on the form, so no post reaches a page without its token."""
    browser, caller = resume_session(session, request.cookies.get(cookies.SESSION, ""), now)
    page = own_page(form.values.pop("page", None)) if request.method == "POST" else address_of(request)
    return Visit(request, session, caller, now, browser, page, DerColours(session))


SignedIn = Annotated[Visit, Depends(_visit)]
