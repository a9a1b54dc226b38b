"""Forecasts from Open-Meteo for the DERs that have a location. Off unless it is configured."""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from uuid import UUID

import numpy as np
from sqlalchemy import func, select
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
from app.forecasts.models import DerSite
from app.forecasts.open_meteo import Ensemble, OpenMeteo
from app.forecasts.posting import store
from app.forecasts.schemas.sites import Site, WindPlant
from app.forecasts.sites import sites_of
from app.platform.errors import Invalid
from app.platform.outside import OutOfTime, OutsideDown, OutsideError, Sleep
from app.platform.settings import get_settings
from app.registry.access import Caller
from app.registry.models import Der

TIME_BUDGET_S = 180.0  # the bid waits for the feed
_FEED = Caller("aggregator", "Open-Meteo")
_FRESH_FOR = calendar.HOUR  # models run every few hours, and the free host counts calls by the hour
_WIND_HEIGHTS_M = (100, 120, 80, 10)  # the first that the model has is used
_USUAL_HUB_HEIGHT_M = 100.0
_SNOW_DAYS = 3  # before the day, since snow that fell then may still lie
_PV_NAMES = {"shortwave_radiation": IRRADIANCE, "temperature_2m": TEMPERATURE, "snowfall": SNOWFALL}
_WIND_NAMES = {f"wind_speed_{height_m}m": height_m for height_m in _WIND_HEIGHTS_M}


@dataclass(frozen=True)
class _Need:
    der: Der
    site: Site
    open_s: Ints  # Unix times of the hours that the feed may fill
    filled: bool  # an earlier fetch has filled them all


def refresh(
    session: Session,
    ders: Sequence[Der],
    day: date,
    now: datetime,
    sleep: Sleep = time.sleep,
    *,
    only_gaps: bool = False,
) -> list[str]:
    """Fetch and store the day's ensembles, and return each DER's failure in words. None stops a bid.

    Only hours that nobody has posted are filled: an owner knows of outages that the weather does not.
    DERs with gaps go first, so each run gets further than the last. The others keep their earlier
    forecast if time runs out, which is no failure.
    """
    settings = get_settings()
    if settings.open_meteo_url is None:
        return []
    needs = [need for need in _needs(session, ders, day, now) if not (only_gaps and need.filled)]
    needs.sort(key=lambda need: need.filled)
    key = settings.open_meteo_api_key and settings.open_meteo_api_key.get_secret_value()
    failures: list[str] = []
    with OpenMeteo(
        settings.open_meteo_url, key or None, settings.open_meteo_model, sleep, TIME_BUDGET_S
    ) as source:
        places = _Places(source, day)
        for done, need in enumerate(needs):
            der = need.der
            try:
                checked = check(
                    _draft(places.ensemble(der.kind, need.site), der, need.site, need.open_s), der
                )
            except OutsideDown as error:
                late = isinstance(error, OutOfTime)
                return failures + [
                    f"{left.der.name}: {error}" for left in needs[done:] if not (late and left.filled)
                ]
            except (OutsideError, Invalid) as error:
                failures.append(f"{der.name}: {error}")
                continue
            store(session, _FEED, der, "forecast", checked, now)
            if lacking := len(need.open_s) - len(checked.hourly.epoch_hours):
                failures.append(f"{der.name}: Open-Meteo has no values for {lacking} of the day's hours.")
    return failures


def _needs(session: Session, ders: Sequence[Der], day: date, now: datetime) -> list[_Need]:
    sites = sites_of(session, [der.id for der in ders])
    located = [der for der in ders if (s := sites.get(der.id)) and s.fetch_weather and s.latitude is not None]
    view = View([der.id for der in located], calendar.day_start(day), calendar.day_end(day))
    moved = select(DerSite.der_id, func.max(DerSite.recorded_at)).where(DerSite.der_id.in_(view.der_ids))
    site_set_at = dict(session.execute(moved.group_by(DerSite.der_id)).all())
    posted: dict[UUID, set[datetime]] = defaultdict(set)
    fetched_at: dict[UUID, list[datetime]] = defaultdict(list)
    for row in in_effect.forecast_rows(session, view):
        if row.origin == "open_meteo":
            fetched_at[row.der_id].append(row.recorded_at)
        else:
            posted[row.der_id].add(row.start)
    starts, needs = view.starts, []
    for der in located:
        open_s = np.array([start.timestamp() for start in starts if start not in posted[der.id]], np.int64)
        filled = len(fetched_at[der.id]) == len(open_s)
        stale_until = max(now - _FRESH_FOR, site_set_at[der.id])
        if not filled or any(at <= stale_until for at in fetched_at[der.id]):
            needs.append(_Need(der, sites[der.id], open_s, filled))
    return needs


class _Places:
    """Asks once for each place, and learns at which height the model has wind."""

    def __init__(self, source: OpenMeteo, day: date) -> None:
        self._source, self._day = source, day
        self._wind_names = list(_WIND_NAMES)
        self._fetched: dict[tuple[str, float, float], Ensemble] = {}

    def ensemble(self, kind: str, site: Site) -> Ensemble:
        place = (kind, round(site.latitude or 0, 2), round(site.longitude or 0, 2))
        if place not in self._fetched:
            self._fetched[place] = (self._pv if kind == "pv" else self._wind)(*place[1:])
        return self._fetched[place]

    def _pv(self, latitude: float, longitude: float) -> Ensemble:
        variables = {theirs: UNITS[ours] for theirs, ours in _PV_NAMES.items()}
        ensemble = self._fetch(latitude, longitude, variables, days_before=_SNOW_DAYS)
        if "shortwave_radiation" not in ensemble.variables:
            raise _lacking("shortwave_radiation")
        return ensemble

    def _wind(self, latitude: float, longitude: float) -> Ensemble:
        """One height at a time, since each counts against the limit on calls."""
        for index, name in enumerate(self._wind_names):
            ensemble = self._fetch(latitude, longitude, {name: UNITS[WIND_SPEED]}, days_before=0)
            if ensemble.variables:
                del self._wind_names[:index]
                return ensemble
        raise _lacking("wind speed")

    def _fetch(
        self, latitude: float, longitude: float, variables: dict[str, str], days_before: int
    ) -> Ensemble:
        first = calendar.day_start(self._day).date() - days_before * calendar.DAY
        return self._source.ensemble(
            latitude, longitude, variables, first, calendar.day_end(self._day).date()
        )


def _lacking(variable: str) -> OutsideError:
    return OutsideError(f"Open-Meteo's model has no {variable} here: check DVPP_OPEN_METEO_MODEL.")


def _draft(ensemble: Ensemble, der: Der, site: Site, open_s: Ints) -> Draft:
    # Radiation and snowfall are stamped at the end of their hour. Wind is an instant: the start.
    start_s = ensemble.times_s - (3600 if der.kind == "pv" else 0)
    wanted = np.isin(start_s, open_s)
    given = {
        _PV_NAMES.get(name, WIND_SPEED): _values(name, a, ensemble) for name, a in ensemble.variables.items()
    }
    if TEMPERATURE not in given:
        given.pop(SNOWFALL, None)
    height_m = _WIND_NAMES.get(next(iter(ensemble.variables)))
    if height_m:  # wind at 10 m, taken as it is, would give a fraction of the power
        plant = site.wind or WindPlant()
        plant = plant.model_copy(update={"hub_height_m": plant.hub_height_m or _USUAL_HUB_HEIGHT_M})
        site = site.model_copy(update={"wind": plant})
    power_mw = power_from_weather(given, start_s, start_s + 3600, der, site, [], height_m).array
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
        raise OutsideError("Open-Meteo has no values for the day.")
    return power_mw[
        :, present[np.searchsorted(present, np.arange(power_mw.shape[1])).clip(max=len(present) - 1)]
    ]
