"""The list of DERs, one DER, and one of its days."""

from collections import Counter
from contextlib import suppress
from datetime import date
from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Query, Response

from app.dashboard.charts import money, power
from app.dashboard.earnings import earnings_of, recent
from app.dashboard.listing import EVERYTHING, by_name, sliced
from app.dashboard.outlook import FAN_DAYS, duty_of, fan_of, tomorrow
from app.dashboard.visit import SignedIn, Visit
from app.dashboard.words import STATE
from app.fingrid.calendar import HOUR, day_of
from app.forecasts.day_inputs import hours_without_forecast
from app.forecasts.track_record import get_accuracy, get_treatment
from app.forecasts.views import list_posts
from app.platform.errors import NotFound
from app.platform.paging import PageRequest
from app.platform.schemas import Day
from app.platform.web import DayInPath
from app.registry import ders
from app.registry.models import Der
from app.registry.owners import get_owner, list_owners
from app.registry.schemas.ders import DerStatus
from app.settlement.explanation import explain
from app.settlement.totals import Selection

router = APIRouter()

_POSTS_SHOWN = 5


def open_der(visit: Visit, der_id: UUID) -> Der:
    der = ders.get_der(visit.session, visit.caller, der_id)
    visit.pool(der.pool_id)
    return der


@router.get("/pools/{pool_id}/ders")
def ders_page(
    visit: SignedIn, pool_id: UUID, status: DerStatus | None = None, lacking: Day | None = None
) -> Response:
    asked = (visit.session, visit.caller, EVERYTHING, visit.pool(pool_id).id)
    shown = ders.list_ders(*asked).items
    counts = Counter(der.status for der in shown)
    if lacking:
        missing = hours_without_forecast(visit.session, ders.active_ders(visit.session, pool_id), lacking)
        shown = [der for der in shown if der.id in missing]
    return visit.show(
        "ders",
        ders=sliced(visit, [der for der in shown if status in (None, der.status)], name_of=by_name),
        counts=counts,
        tabs=[(name, f"{STATE[name][0]} {count:,}") for name, count in sorted(counts.items())],
        lacking=lacking,
        status=status,
        owner_names={owner.id: owner.name for owner in list_owners(*asked).items},
    )


@router.get("/ders/{der_id}")
def der_page(visit: SignedIn, der_id: UUID, until: Day | None = None) -> Response:
    der, session, caller = open_der(visit, der_id), visit.session, visit.caller
    posts = list_posts(session, caller, der.id, PageRequest(_POSTS_SHOWN)).items
    # A replay of the past has nothing to show around today.
    latest = max((day_of(post.end - HOUR) for post in posts), default=date.max)
    until = until or (latest if (tomorrow(visit) - latest).days >= FAN_DAYS else tomorrow(visit))
    return visit.show(
        "der",
        der=der,
        owner=get_owner(session, caller, der.owner_id),
        posts=posts,
        until=until,
        fan=fan_of(visit, der, until),
        accuracy=get_accuracy(session, caller, der.id, visit.now),
        treatment=get_treatment(session, caller, der.id, until),
        duty=duty_of(visit, der, tomorrow(visit)),
        earnings=earnings_of(visit, recent(visit, Selection(der_id=der.id))),
    )


@router.get("/ders/{der_id}/days/{day}")
def der_day_page(
    visit: SignedIn, der_id: UUID, day: DayInPath, version: Annotated[int | None, Query(ge=1)] = None
) -> Response:
    """Why this amount, once the day is settled; before that, the duty."""
    der, colour = open_der(visit, der_id), visit.colours.of
    with suppress(NotFound):
        hours = explain(visit.session, visit.caller, der.id, day, version=version).items
        return visit.show(
            "der_day", der=der, day=day, hours=hours, chart=money.explained_hours(day, hours, colour(der.id))
        )
    duty = duty_of(visit, der, day)
    peak = max((hour for hour in duty.hours if hour.role), key=lambda hour: hour.power_mw, default=None)
    return visit.show(
        "der_duty",
        der=der,
        day=day,
        duty=duty,
        peak=peak,
        reference=peak and power.reference(peak, colour(der.id)),
    )
