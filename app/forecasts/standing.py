"""Standing availability: what a battery or load holds in every hour that has no forecast of its own."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from functools import cache
from uuid import UUID

import numpy as np
from sqlalchemy import select
from sqlalchemy.dialects.postgresql import distinct_on
from sqlalchemy.orm import Session

from app.engine.scenarios.inputs import WEATHER_KINDS, HourForecast
from app.files.zones import zone_named
from app.fingrid.calendar import HOUR, day_of, gate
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


def standing_at_gates(
    session: Session, der_id: UUID, starts: Sequence[datetime]
) -> list[HourForecast | None]:
    """For each hour, what stood when its day's gate closed."""
    query = select(StandingAvailability).where(StandingAvailability.der_id == der_id)
    rows = session.scalars(query.order_by(StandingAvailability.serial.desc())).all()

    @cache
    def at_gate(day: date) -> StandingOut | None:
        closed = gate(day)
        return next((_standing(row) for row in rows if row.recorded_at <= closed), None)

    stood = ((at_gate(day_of(start)), start) for start in starts)
    return [standing_forecast(standing, start) if standing else None for standing, start in stood]


def standing_forecast(standing: StandingOut, start: datetime) -> HourForecast | None:
    """What it holds in the hour from `start`, if it covers all of that hour."""
    if (standing.start and start < standing.start) or (standing.end and start + HOUR > standing.end):
        return None
    zone = zone_named(standing.timezone or "UTC") or UTC
    # Where a zone is offset by half an hour, an hour of the market lies in two of the pattern's.
    clocks = [start.astimezone(zone), (start + 0.99 * HOUR).astimezone(zone)]

    def lowest(pattern: _Pattern) -> float:
        if not isinstance(pattern, list):
            return pattern
        return min(pattern[(clock.weekday() * HOURS_OF_DAY + clock.hour) % len(pattern)] for clock in clocks)

    energy_mwh = None if standing.energy_mwh is None else lowest(standing.energy_mwh)
    return HourForecast(lowest(standing.power_mw), energy_mwh=energy_mwh)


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
