"""An owner's name, e-mail address, business id and bank account."""

from collections.abc import Mapping
from datetime import datetime

from sqlalchemy.orm import Session

from app.mail import links, outbox
from app.registry import audit
from app.registry.access import Caller
from app.registry.models import Owner
from app.registry.recipients import recipients_of
from app.registry.schemas.owners import OwnerOut

IBAN_CHANGE = "owner.change_iban"


def change_details(
    session: Session, caller: Caller, owner: Owner, wanted: Mapping[str, object], now: datetime
) -> None:
    """Only what differs is recorded, so saving a form again flags no payout."""
    changes = {name: value for name, value in wanted.items() if value != getattr(owner, name)}
    before, readers = present_owner(caller, owner), recipients_of(session, owner)
    for name, value in changes.items():
        setattr(owner, name, value)
    if "email" in changes:
        owner.email_changed_at = now
    if letter := _warning(caller, before, owner):
        for reader in readers:  # those of before, since a thief would change the address too
            outbox.post(session, letter, reader.id, reader.address, now)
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


def _warning(caller: Caller, before: OwnerOut, owner: Owner) -> outbox.Letter | None:
    changed = {}
    if owner.iban != before.iban:
        changed["bank account"] = f"now ends in {owner.iban_ending}" if owner.iban else "has been removed"
    if before.email not in (None, owner.email):
        changed["e-mail address"] = f"is now {owner.email}" if owner.email else "has been removed"
    if not changed:
        return None
    what = " and ".join(changed)
    facts = " ".join(f"The {detail} {state}." for detail, state in changed.items())
    return outbox.Letter(
        "account",
        f"The {what} of {before.name} changed",
        f"{caller.name} changed the {what} of {before.name}. {facts}\n\n"
        "If you did not expect this, tell the aggregator at once, before the next payout.\n\n"
        + links.public_address(f"/dashboard/owners/{owner.id}"),
    )
