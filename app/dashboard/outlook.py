"""What lies ahead: a pool's next gate, and a DER's forecast and duty."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime

from app.control.duties import list_duties
from app.control.schemas import HourDuty
from app.dashboard.charts import power, reserve
from app.dashboard.charts.parts import Chart
from app.dashboard.visit import Visit
from app.fingrid import calendar
from app.forecasts.day_inputs import hours_without_forecast
from app.forecasts.track_record import get_fan
from app.platform.errors import NotFound
from app.registry.models import Der, Pool
from app.workflow.scheduler_bidding import bid_time

FAN_DAYS = 7


@dataclass(frozen=True)
class Gate:
    day: date
    closes_at: datetime
    bid_at: datetime
    missing: list[tuple[Der, int]]  # with how many hours lack a forecast


@dataclass(frozen=True)
class Duty:
    day: date
    hours: list[HourDuty]  # of each side that the pool sells; none if the day has not been bid
    held: list[HourDuty]  # those with something to hold
    chart: Chart | None

    @property
    def provisional(self) -> bool:
        return any(hour.provisional for hour in self.hours)


def next_gate(visit: Visit, pool: Pool, ders: list[Der]) -> Gate:
    products, day = pool.settings.market.products, calendar.day_of(visit.now) + calendar.DAY
    if calendar.gate(day, products) <= visit.now:
        day += calendar.DAY
    active = [der for der in ders if der.status == "active"]
    lacking = hours_without_forecast(visit.session, active, day)
    missing = [(der, len(lacking[der.id])) for der in active if der.id in lacking]
    return Gate(day, calendar.gate(day, products), bid_time(pool, day), missing)


def tomorrow(visit: Visit) -> date:
    return calendar.day_of(visit.now) + calendar.DAY


def duty_of(visit: Visit, der: Der, day: date) -> Duty:
    with suppress(NotFound):
        hours = list_duties(visit.session, visit.caller, der.id, day, visit.now, "both").items
        held = [hour for hour in hours if hour.power_mw]
        return Duty(day, hours, held, reserve.duty(day, held, visit.colours.of(der.id)))
    return Duty(day, [], [], None)


def fan_of(visit: Visit, der: Der, last_day: date) -> Chart | None:
    hours = get_fan(visit.session, visit.caller, der.id, last_day - (FAN_DAYS - 1) * calendar.DAY, FAN_DAYS)
    return power.fan(hours, visit.colours.of(der.id)) if hours else None
