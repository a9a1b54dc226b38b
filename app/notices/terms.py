"""To owners: a pool's terms have changed."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.dashboard import formats
from app.mail.outbox import Letter
from app.notices.events import IS_MAILED_ABOUT, LOOK_BACK, Event, Letters, members, page, paragraphs
from app.registry.models import Pool
from app.registry.terms import present_change
from app.registry.terms_models import TermsChange


def changed_terms(session: Session, now: datetime) -> Iterator[Event]:
    query = (
        select(TermsChange, Pool).join(Pool).where(IS_MAILED_ABOUT, TermsChange.changed_at > now - LOOK_BACK)
    )
    for change, pool in session.execute(query.order_by(TermsChange.version)):
        yield Event(
            f"terms/{pool.id}/{change.version}", change.changed_at, pool, partial(_letters, change, pool)
        )


def _letters(change: TermsChange, pool: Pool, session: Session) -> Letters:
    body = paragraphs(
        f"The aggregator changed the terms of {pool.name} on {formats.instant(change.changed_at)}. "
        "The change applies to bids made after that.",
        *(f"{one.topic}\nNow: {one.text}\nBefore: {one.before}" for one in present_change(change).clauses),
        "If you do not agree, pause your DERs and talk to the aggregator. Read and accept the terms here:",
        page("pools", pool.id, "terms"),
    )
    letter = Letter("terms_changed", f"The terms of {pool.name} have changed", body)
    return [(owner_id, letter) for owner_id in members(session, pool, change.changed_at)]
