"""Signing in, by a link or a key, and signing out."""

from uuid import UUID

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse
from sqlalchemy import exists, select
from sqlalchemy.orm import Session

from app.dashboard import cookies
from app.dashboard.forms import Form
from app.dashboard.rendering import render
from app.dashboard.urls import own_page, url
from app.dashboard.visit import SignedIn
from app.dashboard.visitor import VisitorsForm, signed_in, visitors_page
from app.mail.outbox import mail_is_set_up
from app.platform.errors import Forbidden
from app.platform.web import Db, Now
from app.registry import sign_in as by_link
from app.registry.attempts import limit_failures, limit_link_requests
from app.registry.keys import authenticate
from app.registry.models import ApiKey
from app.registry.person_models import Person
from app.registry.schemas.people import LinkRequest
from app.registry.sessions import LIFETIME, REMEMBERED_LIFETIME, open_session, open_session_as

router = APIRouter()


@router.get("/sign-in")
def sign_in_page(request: Request, session: Db) -> Response:
    return _sign_in_page(request, session, Form({"next": own_page(request.query_params.get("next"))}))


@router.post("/sign-in")
def sign_in(request: Request, form: VisitorsForm, session: Db, now: Now) -> Response:
    key = form.values.pop("key", "")  # so that it is not sent back
    with form.attempt(session, blame="key"), limit_failures(request):
        caller = authenticate(session, key)
        onward = RedirectResponse(own_page(form.values.get("next")), 303)
        return signed_in(request, session, onward, open_session_as(session, caller, now))
    return _sign_in_page(request, session, form)


@router.post("/sign-in/email")
def ask_for_link(request: Request, form: VisitorsForm, session: Db) -> Response:
    with form.attempt(session):
        email = form.parse(LinkRequest).email
        limit_link_requests(request)
        by_link.ask_for_link(session, email)
        page = render("link_sent", {"email": email, "minutes": by_link.ASKED_FOR_MINUTES})
        return cookies.set_cookie(request, page, cookies.WANTED, own_page(form.values.get("next")))
    return _sign_in_page(request, session, form)


@router.get("/link")
def link_page(request: Request, session: Db, now: Now, token: str = "") -> Response:
    form = Form({"token": token})
    with form.attempt(session), limit_failures(request):
        person = by_link.holder_of(session, token, now)
        acting_as, days = by_link.acting_as(session, person), REMEMBERED_LIFETIME.days
        return visitors_page(request, "link", form, person=person, acting_as=acting_as, days=days)
    return _sign_in_page(request, session, form)


@router.post("/link")
def use_link(request: Request, form: VisitorsForm, session: Db, now: Now) -> Response:
    lifetime = REMEMBERED_LIFETIME if form.values.get("remember") else LIFETIME
    with form.attempt(session), limit_failures(request):
        caller = by_link.caller_as(by_link.use_link(session, form.values.get("token", ""), now))
        onward = RedirectResponse(own_page(request.cookies.get(cookies.WANTED)), 303)
        cookies.set_cookie(request, onward, cookies.WANTED, "")
        return signed_in(request, session, onward, open_session_as(session, caller, now, lifetime), lifetime)
    return _sign_in_page(request, session, form)


@router.get("/enter")
def enter_the_demo(request: Request, session: Db, now: Now, token: str = "") -> Response:
    key_id: UUID | None = request.app.state.sign_in_links.get(token)
    if key_id is None:
        raise Forbidden("This link is not valid. The links of a demo end when it stops.")
    return signed_in(request, session, RedirectResponse(url(), 303), open_session(session, key_id, now))


@router.post("/sign-out")
def sign_out(visit: SignedIn) -> Response:
    return signed_in(visit.request, visit.session, RedirectResponse(url("sign-in"), 303), token="")


def _sign_in_page(request: Request, session: Session, form: Form) -> Response:
    has_key = exists().where(ApiKey.role == "aggregator", ApiKey.revoked_at.is_(None))
    has_person = exists().where(Person.role == "aggregator", Person.removed_at.is_(None))
    first_use = not session.scalar(select(has_key | has_person))
    return visitors_page(request, "sign_in", form, first_use=first_use, by_mail=mail_is_set_up())
