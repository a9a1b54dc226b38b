"""An owner's name, e-mail address, business id and bank account."""

from collections.abc import Mapping
from datetime import datetime

from sqlalchemy.orm import Session

from app.registry import audit
from app.registry.access import Caller
from app.registry.models import Owner
from app.registry.schemas.owners import OwnerOut

IBAN_CHANGE = "owner.change_iban"


def change_details(
    session: Session, caller: Caller, owner: Owner, wanted: Mapping[str, object], now: datetime
) -> None:
    """Only what differs is recorded, so saving a form again flags no payout."""
    changes = {name: value for name, value in wanted.items() if value != getattr(owner, name)}
    before = present_owner(caller, owner)
    for name, value in changes.items():
        setattr(owner, name, value)
    if others := {name: value for name, value in changes.items() if name != "iban"}:
        former = before.model_dump(include={*others})
        audit.record(session, caller, "owner.update", owner.id, now, **others, before=former)
    if "iban" in changes:
        owner.iban_changed_at, owner.iban_changed_by = now, caller.name
        # Viewers read the log, so it holds only the endings.
        endings = {"ending": owner.iban_ending, "before": {"ending": before.iban_ending}}
        audit.record(session, caller, IBAN_CHANGE, owner.id, now, **endings)


def present_owner(caller: Caller, owner: Owner) -> OwnerOut:
    shown = OwnerOut.model_validate(owner)
    if caller.role != "aggregator" and caller.owner_id != owner.id:
        shown.iban = None
    return shown
