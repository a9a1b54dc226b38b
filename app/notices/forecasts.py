"""To owners: a forecast is missing, and the gate is near."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from functools import partial
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.dashboard import formats
from app.fingrid import calendar
from app.mail.outbox import Letter, mail_is_set_up
from app.notices.events import IS_MAILED_ABOUT, Event, Letters, listed, page, paragraphs, simulated_note
from app.registry.models import Der, Pool
from app.workflow.scheduler_bidding import awaited_forecasts, bid_time, days_near_gate


def missing_forecasts(session: Session, now: datetime) -> Iterator[Event]:
    """One reminder for each owner and day."""
    for pool in session.scalars(select(Pool).where(IS_MAILED_ABOUT)).all() if mail_is_set_up() else ():
        for day in days_near_gate(session, pool, now):
            by_owner: dict[UUID, dict[Der, int]] = defaultdict(dict)
            for der, starts in awaited_forecasts(session, pool, day).items():
                by_owner[der.owner_id][der] = len(starts)
            for owner_id, hours in by_owner.items():
                write = partial(_letters, pool, day, owner_id, hours, now)
                yield Event(f"forecast/{pool.id}/{day}/{owner_id}", now, pool, write)


def _letters(
    pool: Pool, day: date, owner_id: UUID, hours: dict[Der, int], now: datetime, _session: Session
) -> Letters:
    gate, bid_at = calendar.gate(day, pool.settings.market.products), bid_time(pool, day)
    whole_day, first = len(calendar.day_hours(day)), next(iter(hours))
    body = paragraphs(
        f"{pool.name} has no forecast for {formats.long_day(day)} from:",
        listed(
            f"{der.name}: {'the whole day' if count == whole_day else formats.count(count, 'hour')}"
            for der, count in hours.items()
        ),
        "An hour without a forecast is not offered, and earns nothing. "
        + (f"Send it by {formats.instant(bid_at)}, when the pool bids. " if now < bid_at else "Send it now. ")
        + f"The market closes on {formats.instant(gate)}.",
        simulated_note(pool.settings.gateway == "simulated"),
        page("ders", first.id, "upload", "forecasts") if len(hours) == 1 else page("pools", pool.id, "ders"),
    )
    who = first.name if len(hours) == 1 else formats.count(len(hours), "DER")
    yield owner_id, Letter("forecast_missing", f"No forecast for {formats.long_day(day)}: {who}", body)
