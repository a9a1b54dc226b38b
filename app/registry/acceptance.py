"""Owners read a pool's terms, and accept them. A change applies whether or not they do."""

from datetime import datetime
from typing import Literal
from uuid import UUID

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.platform.database import lock
from app.platform.errors import Conflict
from app.platform.paging import Page, PageRequest, paginate
from app.registry import audit
from app.registry.access import Caller
from app.registry.models import Membership
from app.registry.pools import get_pool
from app.registry.schemas.terms import AcceptanceOut, TermsOut
from app.registry.terms import offer_of, present_change, version_of
from app.registry.terms_models import TermsAcceptance, TermsChange


def get_terms(session: Session, caller: Caller, pool_id: UUID) -> TermsOut:
    offer = offer_of(session, get_pool(session, caller, pool_id))
    changes = select(TermsChange).filter_by(pool_id=pool_id).order_by(TermsChange.version.desc())
    if not caller.is_staff:
        joined_at = session.get_one(Membership, (caller.owner_id, pool_id)).created_at
        changes = changes.where(TermsChange.changed_at >= joined_at)
    return TermsOut(**dict(offer), changes=[present_change(change) for change in session.scalars(changes)])


def accept_terms(
    session: Session, caller: Caller, pool_id: UUID, version: int, now: datetime
) -> AcceptanceOut:
    caller.require("owner")
    lock(session, Membership.__tablename__, caller.owner_id)
    offer = offer_of(session, get_pool(session, caller, pool_id))
    if version != offer.version:
        raise Conflict(f"The terms have changed since you read them. Read version {offer.version} first.")
    key = {"pool_id": pool_id, "owner_id": caller.owner_id, "version": version}
    acceptance = session.get(TermsAcceptance, key)
    if acceptance is None:
        clauses = [clause.model_dump() for clause in offer.clauses]
        acceptance = TermsAcceptance(**key, clauses=clauses, accepted_by=caller.name, accepted_at=now)
        session.add(acceptance)
        audit.record(session, caller, "terms.accept", pool_id, now, owner_id=caller.owner_id, version=version)
    return AcceptanceOut.model_validate(acceptance)


def list_acceptances(
    session: Session, caller: Caller, pool_id: UUID, page: PageRequest
) -> Page[AcceptanceOut]:
    query = select(TermsAcceptance).filter_by(pool_id=get_pool(session, caller, pool_id).id)
    if not caller.is_staff:
        query = query.filter_by(owner_id=caller.owner_id)
    paged_by = [TermsAcceptance.serial]
    return paginate(session, query, paged_by, page, AcceptanceOut.model_validate, descending=True)


def terms_await(session: Session, owner_id: UUID, pool_id: UUID) -> Literal["changed", "unread"] | None:
    """Whether they have changed since the owner accepted them or joined, or else were never accepted."""
    own = {"owner_id": owner_id, "pool_id": pool_id}
    accepted = session.scalar(select(func.max(TermsAcceptance.version)).filter_by(**own))
    if accepted is not None:
        return "changed" if accepted < version_of(session, pool_id) else None
    joined_at = select(Membership.created_at).filter_by(**own).scalar_subquery()
    since = select(TermsChange).where(TermsChange.pool_id == pool_id, TermsChange.changed_at > joined_at)
    return "changed" if session.scalar(select(since.exists())) else "unread"
