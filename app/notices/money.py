"""To owners: a correction, a closed month, and the answer to a dispute."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from functools import partial

from sqlalchemy import BigInteger, func, select
from sqlalchemy.orm import Session

from app.dashboard import formats
from app.mail.outbox import Letter
from app.notices.events import (
    IS_MAILED_ABOUT,
    LOOK_BACK,
    Event,
    Letters,
    as_owner,
    members,
    page,
    paragraphs,
    simulated_note,
)
from app.platform.schemas import euros
from app.registry.models import Owner, Pool
from app.settlement.amounts import Amounts
from app.settlement.ledger import SUMS
from app.settlement.models import ClosedMonth, Dispute, LedgerEntry, Settlement
from app.settlement.statements import get_statement


def corrections(session: Session, now: datetime) -> Iterator[Event]:
    recent = (Settlement.version > 1) & (Settlement.created_at > now - LOOK_BACK)
    query = select(Settlement, Pool).join(Pool).where(IS_MAILED_ABOUT, recent)
    for version, pool in session.execute(query.order_by(Settlement.serial)):
        yield Event(f"correction/{version.id}", version.created_at, pool, partial(_corrected, version, pool))


def _corrected(version: Settlement, pool: Pool, session: Session) -> Letters:
    """Only to the owners whose pay it changes."""
    moved_cents = func.sum(LedgerEntry.payoff_cents - LedgerEntry.fee_cents).cast(BigInteger)
    entered = select(LedgerEntry.owner_id, LedgerEntry.month, moved_cents).filter_by(settlement_id=version.id)
    entered = entered.group_by(LedgerEntry.owner_id, LedgerEntry.month).having(moved_cents != 0)
    so_far = select(*SUMS).join_from(LedgerEntry, Settlement).where(LedgerEntry.pool_id == pool.id)
    so_far = so_far.where(LedgerEntry.day == version.day, Settlement.version <= version.version)
    day = formats.long_day(version.day)
    for owner_id, month, cents in session.execute(entered).all():
        sums = session.execute(so_far.where(LedgerEntry.owner_id == owner_id)).one()
        total = Amounts._make(sums).in_euros()
        difference = formats.eur(euros(cents), signed=True)
        body = paragraphs(
            f"{day} in {pool.name} has been settled anew. {version.reason or version.changes}",
            simulated_note(version.simulated),
            f"Your {'simulated result' if version.simulated else 'pay'} for the day changes by {difference}. "
            + _comes_to(total),
            None if version.simulated else f"The change is on your statement for {month:%B %Y}.",
            page("pools", pool.id, "days", version.day),
        )
        subject = f"Correction of {day}: {'simulated' if version.simulated else difference}"
        yield owner_id, Letter("correction", subject, body)


def _comes_to(amounts: Mapping[str, str]) -> str:
    paid, cost, left = (
        formats.eur(amounts[f"{name}_eur"]) for name in ("net", "holding_cost", "net_surplus")
    )
    own_cost = f" Holding the reserve cost you {cost}, which leaves {left}." if left != paid else ""
    return f"After sanctions and the fee, it comes to {paid}.{own_cost}"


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
        if not statement.lines and not statement.simulated_lines:
            continue
        month, real = formats.month_name(statement.month), any(not line.simulated for line in statement.lines)
        owes, has_iban = statement.net_eur.startswith("-"), session.get_one(Owner, owner_id).iban
        body = paragraphs(
            f"The aggregator has closed {month} in {pool.name}, so your statement is final. "
            "A later correction appears on the next one.",
            _comes_to(dict(statement)) if real else simulated_note(True),
            "The month lost money, and you owe that to the aggregator." if real and owes else None,
            f"Your bank account is missing. Give it at {page('owners', owner_id)}"
            if real and not has_iban
            else None,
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
