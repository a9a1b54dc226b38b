"""Links with a secret. Only its hash is stored."""

from datetime import datetime, timedelta
from uuid import UUID

from pydantic import BaseModel
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.mail.models import LinkToken
from app.platform.expiry import delete_expired
from app.platform.settings import get_settings
from app.platform.tokens import hash_secret, new_secret


class Link(BaseModel):
    """A link that has yet to get its secret."""

    path: str  # the secret is added to its end
    subject_id: UUID
    valid_for: timedelta


def public_address(path: str) -> str:
    """Never from a request, whose sender chooses its Host header. Without the setting, only the path."""
    return (get_settings().public_url or "").rstrip("/") + path


def issue(session: Session, link: Link, now: datetime, shown_to_id: UUID | None = None) -> str:
    token = new_secret("link")
    delete_expired(session, LinkToken.token_hash, LinkToken.expires_at, now)
    session.add(
        LinkToken(
            token_hash=hash_secret(token),
            subject_id=link.subject_id,
            shown_to_id=shown_to_id,
            expires_at=now + link.valid_for,
        )
    )
    return public_address(link.path + token)


def subject_of(session: Session, token: str, now: datetime) -> UUID | None:
    valid = (LinkToken.token_hash == hash_secret(token)) & (LinkToken.expires_at > now)
    return session.scalar(select(LinkToken.subject_id).where(valid))


def use_up(session: Session, token: str) -> bool:
    """Of two who try at once, only one gets True."""
    used = delete(LinkToken).where(LinkToken.token_hash == hash_secret(token))
    return session.scalar(used.returning(LinkToken.subject_id)) is not None


def void_those_shown_to(session: Session, holder_id: UUID) -> None:
    """Whoever loses access must not get back in by a link that was made for a colleague."""
    session.execute(delete(LinkToken).where(LinkToken.shown_to_id == holder_id))
