"""To owners: a closed month, and the answer to a dispute."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.dashboard import formats
from app.mail.outbox import Letter
from app.notices.events import IS_MAILED_ABOUT, LOOK_BACK, Event, Letters, as_owner, members, page, paragraphs
from app.registry.models import Owner, Pool
from app.settlement.models import ClosedMonth, Dispute
from app.settlement.statements import get_statement


def closed_months(session: Session, now: datetime) -> Iterator[Event]:
    query = (
        select(ClosedMonth, Pool).join(Pool).where(IS_MAILED_ABOUT, ClosedMonth.closed_at > now - LOOK_BACK)
    )
    for closed, pool in session.execute(query.order_by(ClosedMonth.month)):
        yield Event(
            f"month/{pool.id}/{closed.month}", closed.closed_at, pool, partial(_statements, closed, pool)
        )


def _statements(closed: ClosedMonth, pool: Pool, session: Session) -> Letters:
    for owner_id in members(session, pool, closed.closed_at):
        statement = get_statement(session, as_owner(owner_id), pool.id, closed.month, owner_id)
        if not statement.lines:
            continue
        month, owner = formats.month_name(statement.month), session.get_one(Owner, owner_id)
        simulated = any(line.simulated for line in statement.lines)
        body = paragraphs(
            f"The aggregator has closed {month} in {pool.name}, so your statement is final. "
            "A later correction appears on the next one.",
            "It includes days on a simulated market, which pays nothing."
            if simulated
            else f"After sanctions and the fee, it comes to {formats.eur(statement.net_eur)}.",
            None if owner.iban else f"Your bank account is missing. Give it at {page('owners', owner_id)}",
            page("pools", pool.id, "statements", statement.month, owner_id),
        )
        yield owner_id, Letter("month_closed", f"Your statement for {month}: {pool.name}", body)


def answered_disputes(session: Session, now: datetime) -> Iterator[Event]:
    query = select(Dispute, Pool).join(Pool).where(IS_MAILED_ABOUT, Dispute.answered_at > now - LOOK_BACK)
    for dispute, pool in session.execute(query.order_by(Dispute.serial)):
        yield Event(
            f"dispute/{dispute.id}", dispute.answered_at or now, pool, partial(_answer, dispute, pool)
        )


def _answer(dispute: Dispute, pool: Pool, _session: Session) -> Letters:
    day = formats.long_day(dispute.day)
    body = paragraphs(
        f"You disputed your pay for {day} in {pool.name}. {dispute.answered_by} has answered"
        + (", and agrees with you:" if dispute.upheld else ":"),
        "\n".join(f"> {line}" for line in (dispute.answer or "").splitlines()),
        "An answer moves no money by itself. If the day is corrected, that shows on your statement."
        if dispute.upheld
        else None,
        page("pools", pool.id, "disputes"),
    )
    yield dispute.owner_id, Letter("dispute_answer", f"Your dispute of {day} has been answered", body)
