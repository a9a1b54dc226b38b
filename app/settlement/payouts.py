"""What to pay each owner for a closed month. The service moves no money."""

from datetime import date
from decimal import Decimal
from uuid import UUID

from sqlalchemy import func, select, true
from sqlalchemy.orm import Session

from app.platform.errors import Conflict
from app.platform.paging import PageRequest
from app.platform.schemas import euros
from app.registry.access import Caller
from app.registry.models import AuditEntry, Membership, Owner
from app.registry.owner_details import IBAN_CHANGE
from app.registry.pools import get_pool
from app.settlement.closing import CLOSING
from app.settlement.models import ClosedMonth, LedgerEntry, Settlement
from app.settlement.schemas.statements import IbanFlag, Payment, PayoutOut, PayoutStatus
from app.settlement.statements import list_statements


def get_payout(session: Session, caller: Caller, pool_id: UUID, month: date) -> PayoutOut:
    caller.require("aggregator")
    pool = get_pool(session, caller, pool_id)
    if (closed := session.get(ClosedMonth, (pool.id, month))) is None:
        raise Conflict(f"{month:%Y-%m} is still open, so its amounts may change. Close it first.")
    members = select(Owner).join(Membership).where(Membership.pool_id == pool.id)
    owners = {owner.id: owner for owner in session.scalars(members)}
    flags = _iban_flags(session, closed)
    payments, cents_by_status = [], dict.fromkeys(("pay", "no_iban", "owes", "nothing"), 0)
    for statement in list_statements(session, caller, pool.id, month, PageRequest(len(owners))).items:
        owner, net_cents = owners[statement.owner_id], int(Decimal(statement.net_eur) * 100)
        status = _status(net_cents, owner)
        cents_by_status[status] += net_cents
        payments.append(
            Payment(
                owner_id=owner.id,
                owner_name=owner.name,  # the bank checks today's name against today's account
                business_id=owner.business_id,
                iban=owner.iban,
                iban_flag=flags.get(owner.id) if owner.iban else None,
                iban_changed_at=owner.iban_changed_at,
                iban_changed_by=owner.iban_changed_by,
                status=status,
                net_eur=statement.net_eur,
                pay_eur=euros(net_cents if status == "pay" else 0),
            )
        )
    entries = select(LedgerEntry.serial).filter_by(pool_id=pool.id, month=month).join(Settlement)
    has_simulated = session.scalar(entries.where(Settlement.simulated).limit(1)) is not None
    return PayoutOut(
        pool_id=pool.id,
        pool_name=closed.names[str(pool.id)],
        month=f"{month:%Y-%m}",
        simulated=has_simulated and not closed.simulated_apart,
        pay_eur=euros(cents_by_status["pay"]),
        held_eur=euros(cents_by_status["no_iban"]),
        owed_eur=euros(-cents_by_status["owes"]),
        payments=payments,
    )


def _status(net_cents: int, owner: Owner) -> PayoutStatus:
    if net_cents > 0:
        return "pay" if owner.iban else "no_iban"
    return "owes" if net_cents else "nothing"


def _iban_flags(session: Session, closed: ClosedMonth) -> dict[UUID, IbanFlag]:
    """A month that paid an owner nothing had no reason to check its account, so it clears no flag."""
    last_paid = _last_paid(session, closed)
    changes = (
        select(AuditEntry.subject_id, AuditEntry.serial)
        .join(Membership, Membership.owner_id == AuditEntry.subject_id)
        .where(Membership.pool_id == closed.pool_id, AuditEntry.action == IBAN_CHANGE)
        .order_by(AuditEntry.serial)
    )
    flags: dict[UUID, IbanFlag] = {}
    had_one: set[UUID] = set()
    for owner_id, serial in session.execute(changes):
        if serial > last_paid.get(owner_id, 0):
            flags[owner_id] = "changed" if owner_id in had_one else "first"
        had_one.add(owner_id)
    return flags


def _last_paid(session: Session, closed: ClosedMonth) -> dict[UUID, int]:
    """For each owner, the place in the audit log of the last earlier closing that paid it."""
    pool_id, month = closed.pool_id, closed.month
    closings = select(AuditEntry).filter_by(subject_id=pool_id, action=CLOSING)
    serials = {entry.detail["month"]: entry.serial for entry in session.scalars(closings)}
    paid = (
        select(LedgerEntry.owner_id, LedgerEntry.month)
        .join(Settlement)
        .where(LedgerEntry.pool_id == pool_id, LedgerEntry.month < month)
        .where(~Settlement.simulated if closed.simulated_apart else true())
        .group_by(LedgerEntry.owner_id, LedgerEntry.month)
        .having(func.sum(LedgerEntry.payoff_cents - LedgerEntry.fee_cents) > 0)
        .order_by(LedgerEntry.month)
    )
    own = serials[f"{month:%Y-%m}"]
    return {
        owner_id: serial
        for owner_id, earlier in session.execute(paid)
        if (serial := serials.get(f"{earlier:%Y-%m}", own)) < own
    }
