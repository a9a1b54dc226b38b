"""An owner disputes a day, and the aggregator answers. Money moves only through a new version."""

from datetime import date, datetime
from uuid import UUID

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.alerts.service import raise_alert, resolve_alerts
from app.platform.database import lock
from app.platform.errors import Conflict, NotFound
from app.platform.paging import Page, PageRequest, paginate
from app.registry import audit
from app.registry.access import Caller
from app.registry.models import Owner
from app.settlement.models import Dispute, LedgerEntry
from app.settlement.reading import get_version
from app.settlement.schemas.disputes import DisputeAnswer, DisputeCreate, DisputeOut, DisputeStatus


def open_dispute(
    session: Session, caller: Caller, pool_id: UUID, day: date, body: DisputeCreate, now: datetime
) -> DisputeOut:
    caller.require("owner")
    settlement = get_version(session, caller, pool_id, day)
    subject = {"pool_id": pool_id, "day": day, "owner_id": caller.owner_id}
    if session.scalar(select(LedgerEntry.serial).filter_by(**subject).limit(1)) is None:
        raise Conflict(f"None of your DERs took part on {day}.")
    lock(session, "dispute", *subject.values())
    if session.scalar(select(Dispute.id).filter_by(**subject, answered_at=None)):
        raise Conflict(f"Your dispute of {day} is still open. Wait for its answer.")
    dispute = Dispute(**subject, version=settlement.version, message=body.message, created_at=now)
    session.add(dispute)
    session.flush()
    owner = session.get_one(Owner, dispute.owner_id)
    message = f"{owner.name} disputes the settlement of {day}."
    raise_alert(
        session, pool_id=pool_id, day=day, kind="dispute_open", message=message, now=now, key=str(dispute.id)
    )
    audit.record(session, caller, "dispute.open", dispute.id, now, pool_id=pool_id, day=day)
    return _present(dispute, owner.name)


def answer_dispute(
    session: Session, caller: Caller, dispute_id: UUID, body: DisputeAnswer, now: datetime
) -> DisputeOut:
    caller.require("aggregator")
    lock(session, "dispute", dispute_id)
    dispute, owner_name = _find(session, caller, dispute_id)
    if dispute.answered_at is not None:
        raise Conflict("This dispute has been answered.")
    dispute.answer, dispute.upheld = body.answer, body.upheld
    dispute.answered_by, dispute.answered_at = caller.name, now
    resolve_alerts(
        session, pool_id=dispute.pool_id, day=dispute.day, kind="dispute_open", now=now, key=str(dispute.id)
    )
    audit.record(session, caller, "dispute.answer", dispute.id, now, upheld=body.upheld)
    return _present(dispute, owner_name)


def get_dispute(session: Session, caller: Caller, dispute_id: UUID) -> DisputeOut:
    return _present(*_find(session, caller, dispute_id))


def list_disputes(
    session: Session,
    caller: Caller,
    page: PageRequest,
    pool_id: UUID | None = None,
    day: date | None = None,
    status: DisputeStatus | None = None,
) -> Page[DisputeOut]:
    query = _visible(caller)
    if pool_id is not None:
        query = query.where(Dispute.pool_id == pool_id)
    if day is not None:
        query = query.where(Dispute.day == day)
    if status is not None:
        query = query.where(
            Dispute.answered_at.is_(None) if status == "open" else Dispute.answered_at.is_not(None)
        )
    return paginate(session, query, [Dispute.serial], page, _present, descending=True)


def open_disputes_between(
    session: Session, caller: Caller, pool_id: UUID, first_day: date, last_day: date
) -> list[DisputeOut]:
    query = _visible(caller).where(
        Dispute.pool_id == pool_id, Dispute.day.between(first_day, last_day), Dispute.answered_at.is_(None)
    )
    return [_present(*row) for row in session.execute(query.order_by(Dispute.day, Dispute.serial))]


def _visible(caller: Caller) -> Select[Dispute, str]:
    query = select(Dispute, Owner.name).join(Owner)
    return query if caller.is_staff else query.where(Dispute.owner_id == caller.owner_id)


def _find(session: Session, caller: Caller, dispute_id: UUID) -> tuple[Dispute, str]:
    row = session.execute(_visible(caller).where(Dispute.id == dispute_id)).one_or_none()
    if row is None:
        raise NotFound("There is no such dispute.")
    return row[0], row[1]


def _present(dispute: Dispute, owner_name: str) -> DisputeOut:
    derived = {"owner_name": owner_name, "status": "answered" if dispute.answered_at else "open"}
    stored = {name: getattr(dispute, name) for name in DisputeOut.model_fields.keys() - derived.keys()}
    return DisputeOut.model_validate(stored | derived)
