"""Joining a pool by invitation, and its terms."""

from contextlib import suppress
from datetime import datetime
from uuid import UUID

from fastapi import APIRouter, Request, Response
from sqlalchemy.orm import Session

from app.dashboard import cookies
from app.dashboard.forms import Form
from app.dashboard.listing import EVERYTHING
from app.dashboard.rendering import render
from app.dashboard.urls import url
from app.dashboard.visit import SignedIn, Submitted
from app.dashboard.visitor import VisitorsForm, signed_in, visitors_page
from app.mail.outbox import mail_is_set_up
from app.platform.errors import Invalid, Unauthenticated
from app.platform.web import Db, Now
from app.registry import acceptance, owners
from app.registry.attempts import limit_failures
from app.registry.keys import authenticate
from app.registry.person_models import Person
from app.registry.schemas.owners import MembershipCreate, OwnerCreate
from app.registry.schemas.terms import TermsAccept
from app.registry.sessions import open_session_as, resume_session

router = APIRouter()


@router.get("/join")
def join_page(request: Request, session: Db, now: Now, code: str = "") -> Response:
    return _join_page(request, session, Form({"invite_code": code}), now)


@router.post("/join")
def join(request: Request, form: VisitorsForm, session: Db, now: Now) -> Response:
    with limit_failures(request):
        owners.open_invite(session, form.values.get("invite_code", ""), now)
    with form.attempt(session):
        body = form.parse(OwnerCreate)
        if body.email and not body.person_name:
            raise Invalid("Fill this in, to sign in by e-mail.", field="person_name")
        caller, pool = owners.admit_owner(session, body, now)
        # Someone who can ask for sign-in links needs no key.
        by_mail = caller.person_id is not None and mail_is_set_up()
        key = None if by_mail else owners.issue_first_key(session, caller, pool, now).api_key
        if caller.person_id:
            session.get_one(Person, caller.person_id).signed_in_at = now
        elif key:
            caller = authenticate(session, key)
        page = render("joined", {"viewer": caller, "pool": pool, "key": key, "email": body.email})
        return signed_in(request, session, page, open_session_as(session, caller, now))
    return _join_page(request, session, form, now)


@router.post("/memberships")
def join_further_pool(visit: SignedIn, form: Submitted) -> Response:
    with form.attempt(visit.session), limit_failures(visit.request):
        pool = owners.join_pool(visit.session, visit.caller, form.parse(MembershipCreate), visit.now)
        return visit.done(f"You have joined {pool.name}.", url("pools", pool.id))
    return _join_page(visit.request, visit.session, form, visit.now)


@router.get("/pools/{pool_id}/terms")
def terms_page(visit: SignedIn, pool_id: UUID) -> Response:
    asked = (visit.session, visit.caller, visit.pool(pool_id).id)
    own = [] if visit.caller.is_staff else acceptance.list_acceptances(*asked, EVERYTHING).items
    return visit.show("terms", terms=acceptance.get_terms(*asked), accepted=own[0] if own else None)


@router.post("/pools/{pool_id}/terms")
def accept_terms(visit: SignedIn, form: Submitted, pool_id: UUID) -> Response:
    visit.caller.require("owner")
    pool = visit.pool(pool_id)
    with visit.button("You have accepted the terms.") as response:
        acceptance.accept_terms(
            visit.session, visit.caller, pool.id, form.parse(TermsAccept).version, visit.now
        )
    return response


def _join_page(request: Request, session: Session, form: Form, now: datetime) -> Response:
    code = form.values.setdefault("invite_code", "")
    with limit_failures(request):
        form.values.setdefault("email", owners.open_invite(session, code, now).email or "")
    member = None
    with suppress(Unauthenticated):
        token = request.cookies.get(cookies.SESSION, "")
        if (caller := resume_session(session, token, now)[1]).owner_id:
            name = owners.get_owner(session, caller, caller.owner_id).name
            member = {"name": name, "csrf": cookies.form_token(token)}
    terms = owners.terms_on_offer(session, code, now)
    return visitors_page(request, "join", form, terms=terms, member=member, by_mail=mail_is_set_up())
