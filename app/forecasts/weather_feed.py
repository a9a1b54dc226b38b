"""Forecasts from Open-Meteo for the DERs that have a location. Off unless it is configured."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime
from uuid import UUID

import httpx
import numpy as np
from sqlalchemy.orm import Session

from app.engine.arrays import Floats, Ints
from app.fingrid import calendar
from app.forecasts import in_effect
from app.forecasts.in_effect import View
from app.forecasts.intake.checks import check
from app.forecasts.intake.draft import Draft, Reading, Values
from app.forecasts.intake.from_weather import (
    IRRADIANCE,
    SNOWFALL,
    TEMPERATURE,
    UNITS,
    WIND_SPEED,
    power_from_weather,
)
from app.forecasts.open_meteo import Ensemble, OpenMeteo, OpenMeteoDown, OpenMeteoError
from app.forecasts.posting import store
from app.forecasts.schemas.sites import Site
from app.forecasts.sites import sites_of
from app.platform.errors import Invalid
from app.platform.settings import get_settings
from app.registry.access import Caller
from app.registry.models import Der

TIME_BUDGET_S = 180.0  # the bid waits for the feed
_FEED = Caller("aggregator", "Open-Meteo")
_TIMEOUT_S = 20.0
_WIND_HEIGHT_M = 100.0
_SNOW_DAYS = 3  # before the day, since snow that fell then may still lie
_OUR_NAMES = {
    "wind": {"wind_speed_100m": WIND_SPEED},
    "pv": {"shortwave_radiation": IRRADIANCE, "temperature_2m": TEMPERATURE, "snowfall": SNOWFALL},
}


def refresh(
    session: Session,
    ders: Sequence[Der],
    day: date,
    now: datetime,
    sleep: Callable[[float], None] = time.sleep,
) -> list[str]:
    """Fetch and store the day's ensembles, and return each DER's failure in words. None stops a bid.

    Only hours that nobody has posted are filled: an owner knows of outages that the weather does not.
    """
    settings = get_settings()
    if settings.open_meteo_url is None:
        return []
    sites = sites_of(session, [der.id for der in ders])
    located = [der for der in ders if (s := sites.get(der.id)) and s.fetch_weather and s.latitude is not None]
    open_s = _open_hours(session, located, day)
    key = settings.open_meteo_api_key and settings.open_meteo_api_key.get_secret_value()
    deadline_s = time.monotonic() + TIME_BUDGET_S
    fetched: dict[tuple[str, float, float], Ensemble] = {}
    waiting = [der for der in located if len(open_s[der.id])]
    failures: list[str] = []
    with httpx.Client(timeout=_TIMEOUT_S) as client:
        source = OpenMeteo(client, settings.open_meteo_url, settings.open_meteo_model, key or None, sleep)
        for done, der in enumerate(waiting):
            site = sites[der.id]
            place = (der.kind, round(site.latitude or 0, 2), round(site.longitude or 0, 2))
            try:
                if time.monotonic() > deadline_s:
                    raise OpenMeteoDown(f"Open-Meteo took more than {TIME_BUDGET_S:g} s.")
                if place not in fetched:
                    fetched[place] = _fetch(source, *place, day)
                checked = check(_draft(fetched[place], der, site, open_s[der.id]), der)
            except OpenMeteoDown as error:
                return failures + [f"{left.name}: {error}" for left in waiting[done:]]
            except (OpenMeteoError, Invalid) as error:
                failures.append(f"{der.name}: {error}")
                continue
            store(session, _FEED, der, "forecast", checked, now)
            if lacking := len(open_s[der.id]) - len(checked.hourly.epoch_hours):
                failures.append(f"{der.name}: Open-Meteo has no values for {lacking} of the day's hours.")
    return failures


def _open_hours(session: Session, ders: Sequence[Der], day: date) -> dict[UUID, Ints]:
    """Unix times of the hours that the feed may fill."""
    view = View([der.id for der in ders], calendar.day_start(day), calendar.day_end(day))
    taken = defaultdict(set)
    for row in in_effect.forecast_rows(session, view):
        if row.origin != "open_meteo":
            taken[row.der_id].add(row.start)
    starts = view.starts
    return {
        der.id: np.array([start.timestamp() for start in starts if start not in taken[der.id]], np.int64)
        for der in ders
    }


def _fetch(source: OpenMeteo, kind: str, latitude: float, longitude: float, day: date) -> Ensemble:
    first = calendar.day_start(day).date() - (_SNOW_DAYS if kind == "pv" else 0) * calendar.DAY
    variables = {theirs: UNITS[ours] for theirs, ours in _OUR_NAMES[kind].items()}
    return source.ensemble(latitude, longitude, variables, first, calendar.day_end(day).date())


def _draft(ensemble: Ensemble, der: Der, site: Site, open_s: Ints) -> Draft:
    main = next(iter(_OUR_NAMES[der.kind]))
    if main not in ensemble.variables:
        raise OpenMeteoError(f"Open-Meteo's model has no {main} here: check DVPP_OPEN_METEO_MODEL.")
    # Radiation and snowfall are stamped at the end of their hour. Wind is an instant: the start.
    start_s = ensemble.times_s - (3600 if der.kind == "pv" else 0)
    wanted = np.isin(start_s, open_s)
    given = {_OUR_NAMES[der.kind][name]: _values(name, a, ensemble) for name, a in ensemble.variables.items()}
    if TEMPERATURE not in given:
        given.pop(SNOWFALL, None)
    power_mw = power_from_weather(given, start_s, start_s + 3600, der, site, [], _WIND_HEIGHT_M).array
    members_mw = _whole_members(power_mw[wanted])
    reading = Reading("open_meteo", "Open-Meteo", list(ensemble.variables), "MW", "UTC", from_weather=True)
    values = Values(members_mw, lambda _step, _member: "The power curve")
    return Draft(start_s[wanted], start_s[wanted] + 3600, "ensemble", values, None, reading)


def _values(variable: str, array: Floats, ensemble: Ensemble) -> Values:
    def place(step: int, member: int) -> str:
        stamp = datetime.fromtimestamp(int(ensemble.times_s[step]), UTC)
        return f"Open-Meteo's {variable}, member {member}, at {stamp:%Y-%m-%dT%H:%MZ}"

    return Values(array, place)


def _whole_members(power_mw: Floats) -> Floats:
    """A member that is all nulls borrows the next one, so that member numbers still join across DERs."""
    present = np.flatnonzero(~np.isnan(power_mw).all(axis=0))
    if not len(present):
        raise OpenMeteoError("Open-Meteo has no values for the day.")
    return power_mw[
        :, present[np.searchsorted(present, np.arange(power_mw.shape[1])).clip(max=len(present) - 1)]
    ]
