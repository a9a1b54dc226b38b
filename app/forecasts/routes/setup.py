"""Routes for what an owner says once: standing availability and the site."""

from uuid import UUID

from app.forecasts import sites, standing
from app.forecasts.routes.parameters import AsOf
from app.forecasts.schemas.sites import Site
from app.forecasts.schemas.standing import StandingBody, StandingOut
from app.platform.web import Db, Now, make_router
from app.registry.auth import Who

router = make_router("Forecasts and actuals")


@router.put("/ders/{der_id}/standing-availability")
def set_standing_availability(
    der_id: UUID, body: StandingBody, session: Db, caller: Who, now: Now
) -> StandingOut:
    """Its owner or the aggregator; not for wind or PV. It holds in every hour that has no forecast."""
    return standing.set_standing(session, caller, der_id, body, now)


@router.get("/ders/{der_id}/standing-availability")
def get_standing_availability(der_id: UUID, session: Db, caller: Who, as_of: AsOf = None) -> StandingOut:
    """Its owner or staff. 404 if there is none."""
    return standing.get_standing(session, caller, der_id, as_of)


@router.delete("/ders/{der_id}/standing-availability", status_code=204)
def withdraw_standing_availability(der_id: UUID, session: Db, caller: Who, now: Now) -> None:
    """Its owner or the aggregator. Days that are already bid stand."""
    standing.withdraw_standing(session, caller, der_id, now)


@router.put("/ders/{der_id}/site")
def set_site(der_id: UUID, body: Site, session: Db, caller: Who, now: Now) -> Site:
    """Its owner or the aggregator; for wind and PV. It replaces the site, and affects later posts only."""
    return sites.set_site(session, caller, der_id, body, now)


@router.get("/ders/{der_id}/site")
def get_site(der_id: UUID, session: Db, caller: Who) -> Site:
    """Its owner or staff. The location and the model that turns weather into power, with its defaults."""
    return sites.get_site(session, caller, der_id)
