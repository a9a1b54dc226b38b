"""What goes wrong in the generated week, so that there is a sanction, a correction and a dispute to see."""

from datetime import date, datetime
from uuid import UUID

from sqlalchemy.orm import Session

from app.control.duties import list_duties
from app.forecasts.posting import post_actuals
from app.forecasts.schemas.bodies import ActualsBody
from app.forecasts.views import list_actuals
from app.platform.paging import PageRequest
from app.registry import ders
from app.registry.access import Caller
from app.registry.schemas.ders import DerCreate
from app.settlement.disputes import answer_dispute, open_dispute
from app.settlement.schemas.disputes import DisputeAnswer, DisputeCreate

CORRECTION = "A meter had dropped out for one hour. Its reading is restored."
_LEFT_AFTER_TRIP = 0.2


def trip(session: Session, staff: Caller, owner: Caller, day: date, now: datetime) -> None:
    """Most of the owner's plant fails for an hour, and the pool is sanctioned."""
    _scale_best_hour(session, staff, owner, day, _LEFT_AFTER_TRIP, now)


def drop_reading(session: Session, staff: Caller, owner: Caller, day: date, now: datetime) -> ActualsBody:
    """The owner's meter reports 0 for an hour. Returns what it should have reported."""
    return _scale_best_hour(session, staff, owner, day, 0.0, now)


def restore_reading(
    session: Session,
    staff: Caller,
    owner: Caller,
    pool_id: UUID,
    day: date,
    reading: ActualsBody,
    now: datetime,
) -> None:
    """The owner disputes the day, and is right. The day still has to be evaluated again."""
    complaint = DisputeCreate(message="One hour counts us as 0 MW, but our own log shows normal output.")
    dispute = open_dispute(session, owner, pool_id, day, complaint, now)
    post_actuals(session, staff, _der_of(session, owner), reading, now)
    answer = DisputeAnswer(answer="You are right. Version 2 has the corrected reading.", upheld=True)
    answer_dispute(session, staff, dispute.id, answer, now)


def leave_work_open(session: Session, owner: Caller, pool_id: UUID, day: date, now: datetime) -> None:
    """A dispute to answer, and a DER to approve."""
    question = DisputeCreate(message="Please check the FFR prices of this day against the market's results.")
    open_dispute(session, owner, pool_id, day, question, now)
    ders.register_der(
        session, owner, DerCreate(pool_id=pool_id, name="Hydro", kind="hydro", rated_power_mw=4), now
    )


def _scale_best_hour(
    session: Session, staff: Caller, owner: Caller, day: date, factor: float, now: datetime
) -> ActualsBody:
    """The hour with the largest duty, where it matters most. Returns the reading that it replaced."""
    der_id = _der_of(session, owner)
    duty = max(list_duties(session, staff, der_id, day, now, "both").items, key=lambda hour: hour.power_mw)
    best = next(hour for hour in list_actuals(session, staff, der_id, day) if hour.start == duty.start)
    post_actuals(
        session, staff, der_id, ActualsBody(start=best.start, power_mw=[factor * best.power_mw]), now
    )
    return ActualsBody(start=best.start, power_mw=[best.power_mw])


def _der_of(session: Session, owner: Caller) -> UUID:
    return ders.list_ders(session, owner, PageRequest(1)).items[0].id
