"""A pool's terms follow from its settings. Each change to them makes a new version."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.registry.models import Pool
from app.registry.schemas.terms import Terms, TermsChangeOut, TermsOffer
from app.registry.terms_models import TermsChange
from app.registry.terms_wording import clauses_of, differences


def terms_of(pool: Pool) -> Terms:
    settings = pool.settings
    return Terms.model_validate(
        dict(settings) | dict(settings.market) | {"simulated": settings.gateway == "simulated"}
    )


def version_of(session: Session, pool_id: UUID) -> int:
    return session.scalar(select(func.max(TermsChange.version)).where(TermsChange.pool_id == pool_id)) or 1


def offer_of(session: Session, pool: Pool) -> TermsOffer:
    # A change waits, so that the version is that of these words.
    session.refresh(pool, with_for_update={"read": True})
    terms = terms_of(pool)
    return TermsOffer(
        **dict(terms),
        pool_name=pool.name,
        version=version_of(session, pool.id),
        clauses=clauses_of(terms),
    )


def record_change(session: Session, pool: Pool, before: Terms, now: datetime) -> None:
    """For whoever has changed the settings of a locked pool."""
    if (after := terms_of(pool)) != before:
        session.add(
            TermsChange(
                pool_id=pool.id,
                version=version_of(session, pool.id) + 1,
                before=before.model_dump(mode="json"),
                after=after.model_dump(mode="json"),
                changed_at=now,
            )
        )


def present_change(change: TermsChange) -> TermsChangeOut:
    clauses = differences(Terms.model_validate(change.before), Terms.model_validate(change.after))
    return TermsChangeOut(version=change.version, changed_at=change.changed_at, clauses=clauses)
