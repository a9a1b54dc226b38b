"""Routes for forecasts and actuals."""

from typing import Annotated
from uuid import UUID

from fastapi import Query

from app.files.upload import Posted, upload_route
from app.forecasts import posting, views, withdrawing
from app.forecasts.routes.parameters import AsOf, Days
from app.forecasts.schemas.bodies import ActualsBody, ForecastBody, WithdrawalBody
from app.forecasts.schemas.replies import (
    ActualHourOut,
    ForecastHourOut,
    PostOut,
    Receipt,
    SeriesName,
    Withdrawn,
)
from app.platform.paging import Page, Paging
from app.platform.web import DayInQuery, Db, Now, make_router
from app.registry.auth import Who

router = make_router("Forecasts and actuals")

_START = {"start": "2025-04-12T00:00:00+02:00"}
_FORECAST_EXAMPLES = {
    "Single values": _START | {"power_mw": [8.2, 7.9, 7.1]},
    "Ensemble": _START | {"members_mw": [[8.2, 7.9], [7.4, 7.0], [9.1, 8.8]]},
    "Quantiles": _START | {"quantiles_mw": {"0.1": [6.2, 5.8], "0.5": [8.0, 7.7], "0.9": [9.4, 9.3]}},
    "Wind speed": _START | {"weather": {"wind_speed_m_per_s": [9.5, 10.2]}},
    "Sunshine": _START | {"weather": {"irradiance_w_per_m2": [420, 510], "temperature_c": [6, 8]}},
}
_ACTUALS_EXAMPLES = {
    "Quarter hours": _START | {"resolution": "PT15M", "power_mw": [8.2, 8.4, 7.9, 8.0]},
    "A battery": _START | {"power_mw": [15, 15], "energy_mwh": [5, 4.2]},
}
_CSV_EXAMPLE = "start,power_kw\n2025-04-12T00:00+02:00,8200\n2025-04-12T01:00+02:00,7900\n"


@router.post(
    "/ders/{der_id}/forecasts", **upload_route(ForecastBody, Receipt, _FORECAST_EXAMPLES, _CSV_EXAMPLE)
)
def post_forecast(der_id: UUID, session: Db, caller: Who, upload: Posted, now: Now) -> Receipt:
    """Its owner or the aggregator, as JSON, CSV or XLSX.

    An hour's value is the lowest within it, and the latest post wins hour by hour. A refused post stores
    nothing. A post after the gate is kept, but changes no bid.
    """
    return posting.post_forecast(
        session, caller, der_id, upload.json_or_file(ForecastBody), now, upload.dry_run
    )


@router.post("/ders/{der_id}/actuals", **upload_route(ActualsBody, Receipt, _ACTUALS_EXAMPLES, _CSV_EXAMPLE))
def post_actuals(der_id: UUID, session: Db, caller: Who, upload: Posted, now: Now) -> Receipt:
    """A meter or the aggregator, as JSON, CSV or XLSX. Owners cannot: they are paid on these.

    An actual is the power that was possible in an hour held upward, and the metered output in one held
    downward. An hour's value is the lowest within it. To correct an hour, post it again.
    """
    return posting.post_actuals(
        session, caller, der_id, upload.json_or_file(ActualsBody), now, upload.dry_run
    )


@router.get("/ders/{der_id}/forecasts")
def list_forecasts(
    der_id: UUID, session: Db, caller: Who, day: DayInQuery, days: Days = 1, as_of: AsOf = None
) -> Page[ForecastHourOut]:
    """Its owner or staff. One item for each hour that has a forecast or standing availability in effect."""
    return Page(items=views.list_forecasts(session, caller, der_id, day, days, as_of))


@router.get("/ders/{der_id}/actuals")
def list_actuals(
    der_id: UUID, session: Db, caller: Who, day: DayInQuery, days: Days = 1, as_of: AsOf = None
) -> Page[ActualHourOut]:
    """Its owner or staff. One item for each hour that has an actual in effect."""
    return Page(items=views.list_actuals(session, caller, der_id, day, days, as_of))


@router.get("/ders/{der_id}/posts")
def list_posts(
    der_id: UUID,
    session: Db,
    caller: Who,
    page: Paging,
    series: Annotated[SeriesName | None, Query(description="Only forecasts, or only actuals.")] = None,
) -> Page[PostOut]:
    """Its owner or staff. Who posted which hours, and when; newest first. Pass a `recorded_at` as `as_of`."""
    return views.list_posts(session, caller, der_id, page, series)


@router.post("/ders/{der_id}/posts/{post_id}/withdraw")
def withdraw_post(
    der_id: UUID, post_id: UUID, session: Db, caller: Who, now: Now, body: WithdrawalBody | None = None
) -> Withdrawn:
    """Whoever may post that series. The post stays on record, and what it had replaced is in effect again."""
    return withdrawing.withdraw_post(session, caller, der_id, post_id, body.reason if body else None, now)
