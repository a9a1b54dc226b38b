"""A wind or PV DER's location, and how it turns weather into power."""

import re
from typing import Any
from uuid import UUID

from fastapi import APIRouter, Response

from app.dashboard.forms import Form, validated
from app.dashboard.pages.ders import open_der
from app.dashboard.urls import url
from app.dashboard.visit import SignedIn, Submitted, Visit
from app.forecasts import sites
from app.forecasts.schemas.sites import CurvePoint, Site
from app.platform.errors import Invalid
from app.registry.models import Der

router = APIRouter()

_CURVE = "wind.power_curve"


@router.get("/ders/{der_id}/site")
def site_page(visit: SignedIn, der_id: UUID) -> Response:
    der = _to_change(visit, der_id)
    site = sites.get_site(visit.session, visit.caller, der.id)
    form = Form.of(site)
    points = (site.wind and site.wind.power_curve) or []
    form.values[_CURVE] = "\n".join(f"{point.wind_speed_m_per_s} {point.power_mw}" for point in points)
    return visit.show("der_site", {"site": form}, der=der)


@router.post("/ders/{der_id}/site")
def save_site(visit: SignedIn, form: Submitted, der_id: UUID) -> Response:
    der = _to_change(visit, der_id)
    with form.attempt(visit.session):
        sites.set_site(visit.session, visit.caller, der.id, _site(form), visit.now)
        return visit.done(
            "The site is saved. It counts for weather that arrives from now on.", url("ders", der.id)
        )
    return visit.show("der_site", {"site": form}, der=der)


def _to_change(visit: Visit, der_id: UUID) -> Der:
    visit.caller.require("owner", "aggregator")
    return open_der(visit, der_id)


def _site(form: Form) -> Site:
    given: dict[str, Any] = {name: value for name, value in form.given().items() if name in Site.model_fields}
    given["fetch_weather"] = "fetch_weather" in given  # unticked, it is not sent
    for name in given.keys() & {"latitude", "longitude"}:
        given[name] = str(given[name]).replace(",", ".")  # 63,012 degrees are not thousands
    if isinstance(wind := given.get("wind"), dict) and "power_curve" in wind:
        lines = enumerate(str(wind["power_curve"]).splitlines(), 1)
        wind["power_curve"] = [_point(number, line) for number, line in lines if line.strip()]
    return validated(Site, given)


def _point(number: int, line: str) -> CurvePoint:
    try:
        figures = re.split(r",?[;\s]+", line.strip())
        return validated(CurvePoint, dict(zip(CurvePoint.model_fields, figures, strict=True)))
    except ValueError:
        raise Invalid(
            f"Line {number} needs a speed and a power with a space between, such as `8 10.5`", _CURVE
        ) from None
