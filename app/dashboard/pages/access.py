"""Signing in and out, and joining by invitation."""

from contextlib import suppress
from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import RedirectResponse
from sqlalchemy import exists, select
from sqlalchemy.orm import Session

from app.dashboard import cookies
from app.dashboard.forms import Form, read_form
from app.dashboard.rendering import render
from app.dashboard.urls import own_page, url
from app.dashboard.visit import SignedIn, Submitted
from app.platform.errors import Forbidden, Unauthenticated
from app.platform.web import Db, Now
from app.registry import owners
from app.registry.attempts import limit_failures
from app.registry.keys import authenticate, new_secret
from app.registry.models import ApiKey, Pool
from app.registry.schemas.owners import MembershipCreate, OwnerCreate
from app.registry.sessions import close_session, open_session, resume_session

router = APIRouter()


async def _visitors_form(request: Request) -> Form:
    return await read_form(request, cookies.VISITOR)


VisitorsForm = Annotated[Form, Depends(_visitors_form)]


@router.get("/sign-in")
def sign_in_page(request: Request, session: Db) -> Response:
    return _sign_in_page(request, session, Form({"next": own_page(request.query_params.get("next"))}))


@router.post("/sign-in")
def sign_in(request: Request, form: VisitorsForm, session: Db, now: Now) -> Response:
    key = form.values.pop("key", "")  # so that it is not sent back
    with form.attempt(session, blame="key"), limit_failures(request):
        caller = authenticate(session, key)
        onward = RedirectResponse(own_page(form.values.get("next")), 303)
        return _signed_in(request, session, onward, open_session(session, caller.key_id, now))
    return _sign_in_page(request, session, form)


@router.get("/enter")
def enter_by_link(request: Request, session: Db, now: Now, token: str = "") -> Response:
    key_id: UUID | None = request.app.state.sign_in_links.get(token)
    if key_id is None:
        raise Forbidden("This link is not valid. The links of a demo end when it stops.")
    return _signed_in(request, session, RedirectResponse(url(), 303), open_session(session, key_id, now))


@router.post("/sign-out")
def sign_out(visit: SignedIn) -> Response:
    return _signed_in(visit.request, visit.session, RedirectResponse(url("sign-in"), 303), token="")


@router.get("/join")
def join_page(request: Request, session: Db, now: Now, code: str = "") -> Response:
    with limit_failures(request):
        pool = session.get_one(Pool, owners.open_invite(session, code, now).pool_id)
    member = None
    with suppress(Unauthenticated):
        token = request.cookies.get(cookies.SESSION, "")
        if (caller := resume_session(session, token, now)[1]).role == "owner":
            member = {"name": caller.name, "csrf": cookies.form_token(token)}
    return _visitors_page(request, "join", Form({"invite_code": code}), pool_name=pool.name, member=member)


@router.post("/join")
def join(request: Request, form: VisitorsForm, session: Db, now: Now) -> Response:
    with limit_failures(request):
        invite = owners.open_invite(session, form.values.get("invite_code", ""), now)
    pool = session.get_one(Pool, invite.pool_id)
    with form.attempt(session):
        owner = owners.create_owner(session, form.parse(OwnerCreate), now)
        token = open_session(session, authenticate(session, owner.api_key).key_id, now)
        return _signed_in(request, session, render("joined", {"owner": owner, "pool_name": pool.name}), token)
    return _visitors_page(request, "join", form, pool_name=pool.name, member=None)


@router.post("/memberships")
def join_further_pool(visit: SignedIn, form: Submitted) -> Response:
    with form.attempt(visit.session), limit_failures(visit.request):
        pool = owners.join_pool(
            visit.session, visit.caller, form.parse(MembershipCreate).invite_code, visit.now
        )
        return visit.done(f"You have joined {pool.name}.", url("pools", pool.id))
    raise Forbidden(" ".join(form.errors.values()))


def _sign_in_page(request: Request, session: Session, form: Form) -> Response:
    usable = exists().where(ApiKey.role == "aggregator", ApiKey.revoked_at.is_(None))
    return _visitors_page(request, "sign_in", form, first_use=not session.scalar(select(usable)))


def _visitors_page(request: Request, template: str, form: Form, **context: object) -> Response:
    cookie = request.cookies.get(cookies.VISITOR, "")
    if not cookie.isidentifier():
        cookie = new_secret("visitor")
    page = render(template, {"form": form, "csrf": cookies.form_token(cookie)} | context, form.status)
    return cookies.set_cookie(request, page, cookies.VISITOR, cookie)


def _signed_in(request: Request, session: Session, response: Response, token: str) -> Response:
    """The session before it ends."""
    close_session(session, request.cookies.get(cookies.SESSION, ""))
    return cookies.set_cookie(request, response, cookies.SESSION, token)
