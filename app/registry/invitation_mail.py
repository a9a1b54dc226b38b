"""Invitations by e-mail: of a person, and of an owner to a pool."""

from datetime import datetime

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.fingrid.calendar import DAY
from app.mail import outbox
from app.mail.links import Link, public_address
from app.platform.errors import TooMany
from app.registry.access import Caller
from app.registry.models import Invite, Pool
from app.registry.person_models import Person
from app.registry.sign_in import PASSED_ON_DAYS, acting_as, link_for

JOIN_PATH = "/dashboard/join?code="
MAX_INVITED_A_DAY = 50  # by one owner, who could otherwise send anyone mail in the aggregator's name


def invite_person(session: Session, caller: Caller, person: Person, now: datetime) -> None:
    if caller.role == "owner":
        _check_pace(session, caller, now)
    letter = outbox.Letter(
        "invitation",
        f"Invitation from {caller.name} to DVPP Aggregator",
        f"You are invited by {caller.name} to DVPP Aggregator, which offers power plants and batteries to "
        f"Fingrid's reserve markets. You will sign in {acting_as(session, person)}.\n\n"
        f"There is no password. The link below works once, within {PASSED_ON_DAYS} days. "
        f"After that, ask for a new one at {public_address('/dashboard/sign-in')}",
        link_for(person),
    )
    outbox.post(session, letter, person.id, person.email, now)


def invite_owner(session: Session, caller: Caller, invite: Invite, email: str, now: datetime) -> None:
    pool, valid_for = session.get_one(Pool, invite.pool_id), invite.expires_at - now
    letter = outbox.Letter(
        "invitation",
        f"You are invited to join {pool.name}",
        f"You are invited by {caller.name} to join the pool {pool.name}. It offers its owners' power "
        "plants and batteries to Fingrid's reserve markets together, and shares what they earn.\n\n"
        "The link below shows the terms. Opening it commits you to nothing. "
        f"It works for {valid_for.days} day{'s' * (valid_for.days != 1)}.",
        Link(path=JOIN_PATH, subject_id=invite.id, valid_for=valid_for),
    )
    outbox.post(session, letter, invite.id, email, now)


def _check_pace(session: Session, caller: Caller, now: datetime) -> None:
    invited = select(func.count()).where(Person.owner_id == caller.owner_id, Person.created_at > now - DAY)
    if session.execute(invited).scalar_one() > MAX_INVITED_A_DAY:
        raise TooMany(f"An owner can invite {MAX_INVITED_A_DAY} people in a day.", retry_after_s=3600)
