"""Standing availability: what a battery or load holds in every hour that has no forecast of its own."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import lru_cache
from math import isnan
from uuid import UUID

import numpy as np
from sqlalchemy import select
from sqlalchemy.dialects.postgresql import distinct_on
from sqlalchemy.orm import Session

from app.engine.arrays import Floats, Ints
from app.engine.scenarios.inputs import WEATHER_KINDS, HourForecast
from app.files.zones import zone_named
from app.fingrid.calendar import HOUR, day_of, gate
from app.forecasts.in_effect import View
from app.forecasts.intake.checks import within_ratings
from app.forecasts.intake.draft import Values
from app.forecasts.models import StandingAvailability
from app.forecasts.schemas.standing import HOURS_OF_DAY, StandingBody, StandingOut
from app.platform.errors import Invalid, NotFound
from app.registry import audit
from app.registry.access import Caller
from app.registry.ders import get_der
from app.registry.late_changes import standing_bid_notices

_Pattern = float | list[float]


def set_standing(
    session: Session, caller: Caller, der_id: UUID, body: StandingBody, now: datetime
) -> StandingOut:
    """It replaces the one before, whole."""
    caller.require("owner", "aggregator")
    der = get_der(session, caller, der_id)
    if der.kind in WEATHER_KINDS:
        raise Invalid(f"A {der.kind} DER depends on the weather, so it needs forecasts.")
    patterns = {"power_mw": body.power_mw} | (
        {} if body.energy_mwh is None else {"energy_mwh": body.energy_mwh}
    )
    values = {name: _values(name, pattern) for name, pattern in patterns.items()}
    arrays, _, notes = within_ratings(values["power_mw"], values.get("energy_mwh"), der)
    clipped = {name: array.squeeze().tolist() for name, array in zip(patterns, arrays, strict=True)}
    terms = body.model_dump(mode="json") | clipped
    _record(session, caller, der.id, terms, now)
    audit.record(session, caller, "der.set_standing_availability", der.id, now, **terms)
    late = standing_bid_notices(session, der.pool_id, now)
    return StandingOut(**terms, recorded_at=now, posted_by=caller.name, notes=[*notes, *late])


def withdraw_standing(session: Session, caller: Caller, der_id: UUID, now: datetime) -> list[str]:
    """Returns a notice for each bid that this comes too late to alter."""
    caller.require("owner", "aggregator")
    der = get_der(session, caller, der_id)
    if not standing_of(session, [der.id]):
        return []
    _record(session, caller, der.id, None, now)
    audit.record(session, caller, "der.withdraw_standing_availability", der.id, now)
    return standing_bid_notices(session, der.pool_id, now)


def get_standing(
    session: Session, caller: Caller, der_id: UUID, as_of: datetime | None = None
) -> StandingOut:
    der = get_der(session, caller, der_id)
    standing = standing_of(session, [der.id], as_of).get(der.id)
    if standing is None:
        raise NotFound("This DER has no standing availability.")
    return standing


def standing_of(
    session: Session, der_ids: Sequence[UUID], known_at: datetime | None = None
) -> dict[UUID, StandingOut]:
    table = StandingAvailability
    query = select(table).where(table.der_id.in_(der_ids)).ext(distinct_on(table.der_id))
    if known_at is not None:
        query = query.where(table.recorded_at <= known_at)
    rows = session.scalars(query.order_by(table.der_id, table.serial.desc()))
    return {row.der_id: standing for row in rows if (standing := _standing(row))}


def standing_by_hour(session: Session, view: View) -> dict[UUID, Floats]:
    """For the DERs that have any: rows of power and energy over the view's hours, NaN where none stands.

    A view at the gate takes, for each day, what stood when its gate closed.
    """
    count = (view.end - view.start) // HOUR
    if not view.at_gate:
        standing = standing_of(session, view.der_ids, view.known_at)
        return {der_id: _held(terms, view.start, count) for der_id, terms in standing.items()}
    table = StandingAvailability
    last_gate = gate(day_of(view.end - HOUR))
    query = select(table).where(
        table.der_id.in_(view.der_ids), table.recorded_at <= min(last_gate, view.known_at or last_gate)
    )
    gates = [gate(day_of(start)) for start in view.starts]
    found: dict[UUID, Floats] = {}
    replaced_at: dict[UUID, int] = {}  # the first hour of the DER's later terms
    for row in session.scalars(query.order_by(table.serial.desc())):
        first, end = bisect_left(gates, row.recorded_at), replaced_at.get(row.der_id, count)
        replaced_at[row.der_id] = min(first, end)
        if first < end and (terms := _standing(row)):
            held = found.setdefault(row.der_id, np.full((2, count), np.nan))
            held[:, first:end] = _held(terms, view.start, count)[:, first:end]
    return found


def standing_forecast(standing: StandingOut, start: datetime) -> HourForecast | None:
    """What it holds in the hour from `start`, if it covers all of that hour."""
    return as_forecasts(_held(standing, start, 1))[0]


def as_forecasts(held: Floats) -> list[HourForecast | None]:
    """Of rows of power and energy."""
    return [
        None if isnan(mw) else HourForecast(mw, energy_mwh=None if isnan(mwh) else mwh)
        for mw, mwh in held.T.tolist()
    ]


def _held(standing: StandingOut, start: datetime, count: int) -> Floats:
    week_hours = _week_hours(standing.timezone or "UTC", start, count)
    held = np.full((2, count), np.nan)
    for row, pattern in zip(held, (standing.power_mw, standing.energy_mwh), strict=True):
        if pattern is not None:
            row[:] = np.take(pattern, week_hours % np.size(pattern)).min(axis=0)
    offsets = np.arange(count)
    if standing.start:
        held[:, offsets < (standing.start - start) / HOUR] = np.nan
    if standing.end:
        held[:, offsets + 1 > (standing.end - start) / HOUR] = np.nan
    return held


@lru_cache(maxsize=32)
def _week_hours(timezone: str, start: datetime, count: int) -> Ints:
    """(2, count). Where a zone is offset by half an hour, an hour of the market spans two of a pattern."""
    zone = zone_named(timezone) or UTC
    clocks = ((start + (hour + part) * HOUR).astimezone(zone) for part in (0, 0.99) for hour in range(count))
    return np.reshape([clock.weekday() * HOURS_OF_DAY + clock.hour for clock in clocks], (2, count))


def _standing(row: StandingAvailability) -> StandingOut | None:
    if row.terms is None:
        return None
    return StandingOut(**row.terms, recorded_at=row.recorded_at, posted_by=row.posted_by)


def _values(name: str, pattern: _Pattern) -> Values:
    is_list = isinstance(pattern, list)
    return Values(np.reshape(pattern, (-1, 1)), lambda hour, _column: f"{name}[{hour}]" if is_list else name)


def _record(
    session: Session, caller: Caller, der_id: UUID, terms: dict[str, object] | None, now: datetime
) -> None:
    session.add(
        StandingAvailability(
            der_id=der_id, terms=terms, recorded_at=now, posted_by=caller.name, key_id=caller.key_id
        )
    )
