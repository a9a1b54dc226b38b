"""The list of DERs, and one DER."""

from collections import Counter
from datetime import date
from uuid import UUID

from fastapi import APIRouter, Response

from app.dashboard.earnings import earnings_of, recent, simulated_apart
from app.dashboard.listing import EVERYTHING, by_name, sliced
from app.dashboard.outlook import FAN_DAYS, duty_of, fan_of, tomorrow
from app.dashboard.visit import SignedIn, Visit
from app.dashboard.words import STATE
from app.fingrid.calendar import HOUR, day_of
from app.forecasts.day_inputs import hours_without_forecast
from app.forecasts.track_record import get_accuracy, get_treatment
from app.forecasts.views import list_posts
from app.platform.paging import PageRequest
from app.platform.schemas import Day
from app.registry import ders
from app.registry.models import Der
from app.registry.owners import get_owner, list_owners
from app.registry.schemas.ders import DerStatus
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
    period = recent(visit, Selection(der.pool_id, der_id=der.id))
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
        earnings=earnings_of(visit, period),
        apart=simulated_apart(visit, period),
    )
