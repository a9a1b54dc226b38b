"""Routes for how a DER's forecasts have held up."""

from uuid import UUID

from app.forecasts import track_record
from app.forecasts.routes.parameters import Days
from app.forecasts.schemas.replies import AccuracyOut, FanHour
from app.forecasts.schemas.treatment import TreatmentOut
from app.platform.paging import Page
from app.platform.web import DayInQuery, Db, FirstDay, LastDay, Now, make_router
from app.registry.auth import Who

router = make_router("Forecasts and actuals")


@router.get("/ders/{der_id}/accuracy")
def get_accuracy(
    der_id: UUID,
    session: Db,
    caller: Who,
    now: Now,
    first_day: FirstDay = None,
    last_day: LastDay = None,
) -> AccuracyOut:
    """Its owner or staff. Bias, error and coverage over up to 366 delivery days.

    By default, the 30 days up to the latest actual.
    In a live pool, the forecast that counts is the one that stood at the gate.
    """
    return track_record.get_accuracy(session, caller, der_id, now, first_day, last_day)


@router.get("/ders/{der_id}/forecast-fan")
def get_forecast_fan(
    der_id: UUID, session: Db, caller: Who, day: DayInQuery, days: Days = 1
) -> Page[FanHour]:
    """Its owner or staff. The spread of the scenarios made from its forecasts, beside its actuals."""
    return Page(items=track_record.get_fan(session, caller, der_id, day, days))


@router.get("/ders/{der_id}/forecast-treatment")
def get_forecast_treatment(der_id: UUID, session: Db, caller: Who, day: DayInQuery) -> TreatmentOut:
    """Its owner or staff. What is done to its forecast for a delivery day, and why.

    It is worked out from the record as it is known now. A day that is bid keeps the scenarios that it had.
    """
    return track_record.get_treatment(session, caller, der_id, day)
