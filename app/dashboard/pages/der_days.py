"""One day of one DER: its duty, and once the day is settled, why it got its amount."""

from datetime import date
from decimal import Decimal
from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Query, Response

from app.dashboard.causes import deciding_sides, totals_by_cause
from app.dashboard.charts import money, power
from app.dashboard.duty_file import duty_file, status_of
from app.dashboard.earnings import marks_simulated
from app.dashboard.outlook import duty_of
from app.dashboard.pages.ders import open_der
from app.dashboard.visit import SignedIn, Visit
from app.platform.errors import NotFound
from app.platform.web import DayInPath
from app.registry.models import Der
from app.settlement.explanation import explain
from app.settlement.routes.statements import as_download
from app.settlement.table_files import FileFormat
from app.settlement.versions import get_settlement

router = APIRouter()


@router.get("/ders/{der_id}/days/{day}")
def der_day_page(
    visit: SignedIn, der_id: UUID, day: DayInPath, version: Annotated[int | None, Query(ge=1)] = None
) -> Response:
    der = open_der(visit, der_id)
    try:
        hours = explain(visit.session, visit.caller, der.id, day, version=version).items
    except NotFound:
        if version:
            raise
        return _show_duty(visit, der, day)
    # The same amounts as on the statement, which has the fee and the sanctions by the day.
    settlement = get_settlement(visit.session, visit.caller, der.pool_id, day, hours[0].version)
    charged = [hour for hour in hours if Decimal(hour.payoff_eur) < 0]
    return visit.show(
        "der_day",
        der=der,
        day=day,
        hours=[(hour, deciding_sides(hour)) for hour in hours],
        version=settlement.version,
        amounts=next(one for one in settlement.payoffs if one.der_id == der.id),
        simulated=settlement.simulated and marks_simulated(visit, der.pool_id),
        causes=totals_by_cause(hours),
        charged_hours=len(charged),
        charged_for=[total.cause for total in totals_by_cause(charged) if total.payoff_eur < 0],
        absorbed=any(side.passed is False for hour in hours if hour not in charged for side in hour.sides),
        chart=money.explained_hours(day, hours, visit.colours.of(der.id)),
    )


@router.get("/ders/{der_id}/duties/{day}")
def duty_page(visit: SignedIn, der_id: UUID, day: DayInPath, download: FileFormat | None = None) -> Response:
    der = open_der(visit, der_id)
    if not download:
        return _show_duty(visit, der, day)
    duty = duty_of(visit, der, day)
    if not duty.hours:
        raise NotFound(f"No bid stands for {day}, so there is no duty to download.")
    return as_download(duty_file(der, duty, download))


def _show_duty(visit: Visit, der: Der, day: date) -> Response:
    duty = duty_of(visit, der, day)
    peak = max(duty.held, key=lambda hour: (hour.duration_s, hour.power_mw), default=None)
    offered = {hour.start for hour in duty.hours if status_of(hour) != "not_offered"}
    # An hour shows the directions in which the DER is offered, or else why it is in none.
    shown = [hour for hour in duty.hours if status_of(hour) != "not_offered" or hour.start not in offered]
    return visit.show(
        "der_duty",
        der=der,
        day=day,
        duty=duty,
        rows=[(hour, status_of(hour)) for hour in shown],
        peak=peak,
        reference=peak and power.reference(peak, visit.colours.of(der.id)),
    )
