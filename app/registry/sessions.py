"""Browser sessions. One has the rights of its key or person, and ends when that is revoked or removed."""

from datetime import datetime, timedelta
from uuid import UUID

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.platform.errors import Unauthenticated
from app.platform.expiry import delete_expired
from app.platform.tokens import hash_secret, new_secret
from app.registry.access import Caller
from app.registry.keys import caller_of
from app.registry.models import ApiKey
from app.registry.person_models import Person
from app.registry.session_models import BrowserSession
from app.registry.sign_in import caller_as

LIFETIME = timedelta(hours=12)
REMEMBERED_LIFETIME = timedelta(days=30)  # a person may choose it, so as not to need a new link every day


def open_session(session: Session, key_id: UUID | None, now: datetime) -> str:
    """The token for the cookie. Only its hash is stored."""
    return open_session_as(session, caller_of(session.get(ApiKey, key_id)), now)


def open_session_as(session: Session, caller: Caller, now: datetime, lifetime: timedelta = LIFETIME) -> str:
    delete_expired(session, BrowserSession.token_hash, BrowserSession.expires_at, now)
    token, holder = new_secret("ses"), {"key_id": caller.key_id, "person_id": caller.person_id}
    session.add(BrowserSession(token_hash=hash_secret(token), **holder, expires_at=now + lifetime))
    return token


def resume_session(session: Session, token: str, now: datetime) -> tuple[BrowserSession, Caller]:
    query = (
        select(BrowserSession, ApiKey, Person)
        .outerjoin(ApiKey, ApiKey.id == BrowserSession.key_id)
        .outerjoin(Person, Person.id == BrowserSession.person_id)
        .where(BrowserSession.token_hash == hash_secret(token), BrowserSession.expires_at > now)
    )
    row = session.execute(query).one_or_none()
    if row is None:
        raise Unauthenticated("Sign in to continue.")
    browser, key, person = row
    return browser, caller_as(person) if browser.person_id else caller_of(key)


def close_session(session: Session, token: str) -> None:
    session.execute(delete(BrowserSession).where(BrowserSession.token_hash == hash_secret(token)))
