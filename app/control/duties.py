"""What a DER must do in each hour of a day. Nothing here names another DER, or the pool's bid."""

import math
from datetime import date, datetime
from uuid import UUID

from sqlalchemy.orm import Session

from app.control.owed import OwedDay, owed_day
from app.control.schemas import HourDuty, curve
from app.platform.paging import Page
from app.registry.access import Caller
from app.registry.ders import get_der


def list_duties(session: Session, caller: Caller, der_id: UUID, day: date, now: datetime) -> Page[HourDuty]:
    der = get_der(session, caller, der_id)
    owed = owed_day(session, caller, der.pool_id, day, now)
    index = owed.planned.pool.index_of.get(der.id)
    return Page(items=[_duty(owed, hour, index) for hour in range(len(owed.planned.hours))])


def _duty(owed: OwedDay, hour: int, der_index: int | None) -> HourDuty:
    from app.engine.control.duty import duty_of

    plan, share = owed.planned.hours[hour], owed.accepted_share[hour]
    idle = HourDuty(
        hour=hour,
        start=plan.start,
        provisional=owed.provisional,
        role=None,
        power_mw=0,
        energy_mwh=None,
        time_s=[],
        reference_mw=[],
    )
    if der_index is None or (dvpp := plan.dvpp_of(der_index)) is None or not plan.market.weights(share):
        return idle
    duty = duty_of(owed.planned.engine_hour(hour), dvpp, der_index, share)
    if duty.power_mw == 0:
        return idle
    return idle.model_copy(
        update={
            "role": duty.role,
            "power_mw": duty.power_mw,
            "energy_mwh": duty.energy_mwh if math.isfinite(duty.energy_mwh) else None,
            "time_s": curve(duty.time_s),
            "reference_mw": curve(duty.reference_mw),
        }
    )
