"""A DER's location, and its wind curve or PV parameters. A change affects later posts only."""

from collections.abc import Sequence
from datetime import datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.dialects.postgresql import distinct_on
from sqlalchemy.orm import Session

from app.forecasts.intake.checks import TOLERANCE
from app.forecasts.intake.from_weather import VARIABLES
from app.forecasts.models import DerSite
from app.forecasts.schemas.sites import PvPlant, Site, WindPlant
from app.platform.errors import Invalid
from app.registry import audit
from app.registry.access import Caller
from app.registry.ders import get_der
from app.registry.models import Der


def set_site(session: Session, caller: Caller, der_id: UUID, site: Site, now: datetime) -> Site:
    caller.require("owner", "aggregator")
    der = get_der(session, caller, der_id)
    if der.kind not in VARIABLES:
        raise Invalid(f"Only wind and PV have a site, and this DER is {der.kind}.")
    for kind, plant in (("wind", site.wind), ("pv", site.pv)):
        if plant is not None and der.kind != kind:
            raise Invalid(f"`{kind}` is for a {kind} DER, and this one is {der.kind}.", kind)
    for point in (site.wind and site.wind.power_curve) or []:
        if point.power_mw > der.rated_power_mw * (1 + TOLERANCE):
            raise Invalid(
                f"The power curve has {point.power_mw:g} MW, more than {1 + TOLERANCE:.0%} of the rating, "
                f"{der.rated_power_mw:g} MW. If it is in kW, divide it by 1000.",
                "wind.power_curve",
            )
    stored = site.model_dump(mode="json", exclude_none=True)
    session.add(
        DerSite(der_id=der.id, site=stored, recorded_at=now, posted_by=caller.name, key_id=caller.key_id)
    )
    audit.record(session, caller, "der.set_site", der.id, now, **stored)
    return _with_defaults(site, der)


def get_site(session: Session, caller: Caller, der_id: UUID) -> Site:
    der = get_der(session, caller, der_id)
    return _with_defaults(site_of(session, der.id), der)


def site_of(session: Session, der_id: UUID) -> Site:
    return sites_of(session, [der_id]).get(der_id, Site())


def sites_of(session: Session, der_ids: Sequence[UUID]) -> dict[UUID, Site]:
    query = (
        select(DerSite.der_id, DerSite.site)
        .where(DerSite.der_id.in_(der_ids))
        .ext(distinct_on(DerSite.der_id))
    )
    rows = session.execute(query.order_by(DerSite.der_id, DerSite.serial.desc()))
    return {der_id: Site.model_validate(site) for der_id, site in rows}


def _with_defaults(site: Site, der: Der) -> Site:
    defaults = {"wind": site.wind or WindPlant(), "pv": site.pv or PvPlant()}
    return site.model_copy(update={kind: plant for kind, plant in defaults.items() if kind == der.kind})
