"""Browser sessions. One has the rights of the key that opened it, and ends when that key is revoked."""

from datetime import datetime, timedelta
from uuid import UUID

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.platform.errors import Unauthenticated
from app.platform.expiry import delete_expired
from app.registry.access import Caller
from app.registry.keys import caller_of, hash_secret, new_secret
from app.registry.models import ApiKey
from app.registry.session_models import BrowserSession

LIFETIME = timedelta(hours=12)


def open_session(session: Session, key_id: UUID | None, now: datetime) -> str:
    """The token for the cookie. Only its hash is stored."""
    caller = caller_of(session.get(ApiKey, key_id))
    delete_expired(session, BrowserSession.token_hash, BrowserSession.expires_at, now)
    token = new_secret("ses")
    session.add(
        BrowserSession(token_hash=hash_secret(token), key_id=caller.key_id, expires_at=now + LIFETIME)
    )
    return token


def resume_session(session: Session, token: str, now: datetime) -> tuple[BrowserSession, Caller]:
    query = select(BrowserSession, ApiKey).join(ApiKey).where(BrowserSession.token_hash == hash_secret(token))
    row = session.execute(query.where(BrowserSession.expires_at > now)).one_or_none()
    if row is None:
        raise Unauthenticated("Sign in to continue.")
    return row[0], caller_of(row[1])


def close_session(session: Session, token: str) -> None:
    session.execute(delete(BrowserSession).where(BrowserSession.token_hash == hash_secret(token)))
