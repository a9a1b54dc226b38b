"""Which e-mail one gets, and for the aggregator what has become of it."""

from functools import partial
from uuid import UUID

from fastapi import APIRouter, Response

from app.dashboard.forms import Form
from app.dashboard.listing import fetched
from app.dashboard.visit import SignedIn, Submitted
from app.mail.kinds import MailStatus, NoticeKind
from app.mail.outbox import mail_is_set_up
from app.registry import owners, people
from app.registry.mail_log import list_mail
from app.registry.models import Owner
from app.registry.person_models import Person
from app.registry.recipients import recipients_of
from app.registry.schemas.owners import OwnerUpdate
from app.registry.schemas.people import PersonUpdate

router = APIRouter()

FOR_OWNERS: dict[NoticeKind, tuple[str, str]] = {
    "forecast_missing": ("A missing forecast", "A few hours before the deadline for tomorrow's bids."),
    "duty": ("Tomorrow's duty", "What your DERs must hold ready, once the market has answered."),
    "correction": ("A correction", "When your pay for a day changes afterwards."),
    "month_closed": ("A closed month", "When your statement is final."),
    "dispute_answer": ("The answer to a dispute", "When the aggregator has answered one of yours."),
    "terms_changed": ("Changed terms", "When the fee, the sanction or another term of a pool changes."),
}
FOR_STAFF: dict[NoticeKind, tuple[str, str]] = {
    "alert": ("Alerts", "Each new alert, except those of replay pools."),
}
_SAVED = "Your choice is saved."


@router.get("/mail")
def mail_page(visit: SignedIn, status: MailStatus | None = None) -> Response:
    session, caller = visit.session, visit.caller
    person = session.get(Person, caller.person_id) if caller.person_id else None
    owner = session.get(Owner, caller.owner_id) if caller.owner_id else None
    if owner and owner.id not in (reader.id for reader in recipients_of(session, owner)):
        owner = None  # it has no address, or a person's
    kinds = FOR_STAFF if caller.is_staff else FOR_OWNERS
    holders = {"person": person, "owner": owner}
    forms = {
        name: Form({kind: "True" for kind in kinds if kind not in holder.muted_mail})
        for name, holder in holders.items()
        if holder
    }
    sent = partial(list_mail, session, caller, status=status)
    return visit.show(
        "mail",
        forms,
        kinds=kinds,
        messages=fetched(visit, sent) if caller.role == "aggregator" else None,
        status=status,
        by_mail=mail_is_set_up(),
        **holders,
    )


@router.post("/people/{person_id}/mail")
def choose_for_person(visit: SignedIn, form: Submitted, person_id: UUID) -> Response:
    body = PersonUpdate(muted_mail=_unticked(form, FOR_STAFF if visit.caller.is_staff else FOR_OWNERS))
    with visit.button(_SAVED) as response:
        people.update_person(visit.session, visit.caller, person_id, body, visit.now)
    return response


@router.post("/owners/{owner_id}/mail")
def choose_for_owner(visit: SignedIn, form: Submitted, owner_id: UUID) -> Response:
    body = OwnerUpdate(muted_mail=_unticked(form, FOR_OWNERS))
    owners.update_owner(visit.session, visit.caller, owner_id, body, visit.now)
    return visit.done(_SAVED)


def _unticked(form: Form, kinds: dict[NoticeKind, tuple[str, str]]) -> list[NoticeKind]:
    return [kind for kind in kinds if kind not in form.values]
