"""What goes wrong in the generated week, so that there is a correction, a dispute and an approval to see."""

from datetime import date, datetime
from uuid import UUID

from sqlalchemy.orm import Session

from app.fingrid.calendar import day_hours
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
_HOUR = 11


def drop_reading(session: Session, staff: Caller, owner: Caller, day: date, now: datetime) -> float:
    """The owner's meter reports 0 for an hour. Returns what it should have reported."""
    der_id = _der_of(session, owner)
    true_mw = list_actuals(session, staff, der_id, day)[_HOUR].power_mw
    post_actuals(session, staff, der_id, ActualsBody(start=day_hours(day)[_HOUR], power_mw=[0.0]), now)
    return true_mw


def restore_reading(
    session: Session, staff: Caller, owner: Caller, pool_id: UUID, day: date, true_mw: float, now: datetime
) -> None:
    """The owner disputes the day, and is right. The day still has to be evaluated again."""
    complaint = DisputeCreate(message=f"One hour counts us as 0 MW, but our log shows {true_mw:.1f} MW.")
    dispute = open_dispute(session, owner, pool_id, day, complaint, now)
    reading = ActualsBody(start=day_hours(day)[_HOUR], power_mw=[true_mw])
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


def _der_of(session: Session, owner: Caller) -> UUID:
    return ders.list_ders(session, owner, PageRequest(1)).items[0].id
