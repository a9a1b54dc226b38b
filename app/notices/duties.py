"""To owners: what their DERs must hold on the next day, and any change to that."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from functools import partial
from itertools import groupby
from uuid import UUID

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.bidding.models import Price
from app.control.duties import Holding, day_holdings
from app.control.owed import owed_day
from app.dashboard import formats
from app.fingrid import calendar
from app.mail.outbox import Letter, mail_is_set_up
from app.market.models import MarketDocument
from app.notices.events import IS_MAILED_ABOUT, Event, Letters, listed, page, paragraphs, simulated_note
from app.notices.told import claim, told_under
from app.platform.errors import NotFound
from app.registry.day_models import PoolDay
from app.registry.models import Der, Pool

LAST_CALL = timedelta(hours=1)  # before the day begins, owners are told even if the market has not answered
_DERS_AT_MOST = 10
_DIRECTION = {"up": "upward", "down": "downward"}


def duties(session: Session, now: datetime) -> Iterator[Event]:
    """Duties are costly to work out, so an event is any news of a day whose gate has closed."""
    if not mail_is_set_up():
        return
    today = calendar.day_of(now)
    days = select(PoolDay, Pool).join(Pool).where(IS_MAILED_ABOUT, PoolDay.state != "open")
    for pool_day, pool in session.execute(days.where(PoolDay.day.between(today, today + calendar.DAY))).all():
        day = pool_day.day
        if now >= calendar.gate(day, pool.settings.market.products):
            late = now >= calendar.day_start(day) - LAST_CALL
            cause = f"duty-news/{pool.id}/{day}/{_news(session, pool_day)}/{late}"
            yield Event(cause, now, pool, partial(_letters, pool, day, late, now))


def _news(session: Session, pool_day: PoolDay) -> str:
    pool_id, day = pool_day.pool_id, pool_day.day
    documents = select(func.count(MarketDocument.id)).filter_by(pool_id=pool_id, day=day)
    prices = select(func.count(Price.serial)).filter_by(pool_id=pool_id, kind="clearing")
    prices = prices.where(Price.start >= calendar.day_start(day), Price.start < calendar.day_end(day))
    return f"{pool_day.state}/{pool_day.run_number}/{session.scalar(documents)}/{session.scalar(prices)}"


def _letters(pool: Pool, day: date, late: bool, now: datetime, session: Session) -> Letters:
    try:
        owed = owed_day(session, pool, day, now)
    except NotFound:  # missed or withdrawn
        owed = None
    provisional = owed is not None and owed.provisional
    if provisional and not late:
        return
    holdings = day_holdings(session, owed) if owed else {}
    by_owner: dict[UUID, dict[Der, list[Holding]]] = defaultdict(dict)
    for der in session.scalars(select(Der).filter_by(pool_id=pool.id).order_by(Der.serial)):
        if der.id in holdings or der.status == "active":
            by_owner[der.owner_id][der] = holdings.get(der.id, [])
    prefix = f"duty/{pool.id}/{day}/"
    told = told_under(session, prefix)
    last = {UUID(owner): (int(count), digest) for owner, count, digest in (one.split("/") for one in told)}
    for owner_id in dict.fromkeys([*by_owner, *last]):
        own = by_owner.get(owner_id, {})
        held = [(der.id, hours) for der, hours in own.items() if hours]
        digest = hashlib.sha256(repr((held, provisional and bool(held))).encode()).hexdigest()
        count, last_digest = last.get(owner_id, (0, ""))
        if digest != last_digest and claim(session, f"{prefix}{owner_id}/{count + 1:04d}/{digest}", now):
            yield owner_id, _letter(pool, day, own, provisional, replaces=count > 0)


def _letter(
    pool: Pool, day: date, own: dict[Der, list[Holding]], provisional: bool, replaces: bool
) -> Letter:
    holding = {der: hours for der, hours in own.items() if hours}
    when, simulated = formats.long_day(day), pool.settings.gateway == "simulated"
    if holding:
        subject = f"{'Provisional duty' if provisional else 'Your duty'} for {when}"
        text = _duty_text(pool, day, holding, provisional)
    else:
        subject = f"No duty for {when}"
        text = f"{pool.name} needs nothing from your DERs on {when}, so they earn nothing from it that day."
    body = paragraphs(
        "This replaces the earlier e-mail about this day." if replaces else None,
        simulated_note(simulated),
        text,
    )
    return Letter("duty", f"{'Changed: ' * replaces}{subject}{' (simulated)' * simulated}", body)


def _duty_text(pool: Pool, day: date, holding: dict[Der, list[Holding]], provisional: bool) -> str:
    every, shown = [hour for hours in holding.values() for hour in hours], list(holding)[:_DERS_AT_MOST]
    longest = formats.duration(timedelta(seconds=max(hour.duration_s for hour in every)))
    sides, more = {hour.side for hour in every}, len(holding) - len(shown)
    return paragraphs(
        "The market has not answered yet. Until it does, be ready for all that was offered."
        if provisional
        else None,
        f"On {formats.long_day(day)}, {pool.name} needs your DERs to hold this ready:",
        *(
            f"{der.name}\n{listed(_spans(holding[der]), at_most=50)}\n{page('ders', der.id, 'duties', day)}"
            for der in shown
        ),
        f"Duties of {more} more of your DERs are at {page('pools', pool.id, 'ders')}" if more else None,
        "Hold the first figure to be paid about as forecast. "
        + "Below the least, the bid can fail and be sanctioned. "
        + "Upward means being able to add that power. " * ("up" in sides)
        + "Downward means being able to produce that much less, or to charge. " * ("down" in sides)
        + f"A response can last {longest}, so a battery also needs the energy or room shown on its page."
        + " If it is offered both ways, it needs 1.2 times this power." * (len(sides) > 1),
    )


def _spans(hours: Sequence[Holding]) -> Iterator[str]:
    """Hours in a row with the same duty share a line."""
    ordered = sorted(hours, key=lambda hour: (hour.side != "up", hour.start))
    runs = groupby(
        enumerate(ordered), lambda pair: (pair[1].start - pair[0] * calendar.HOUR, _amount(pair[1]))
    )
    for (_, amount), run in runs:
        starts = [hour.start for _, hour in run]
        yield f"{formats.hour_span(starts[0], starts[-1] + calendar.HOUR)}: {amount}"


def _amount(hour: Holding) -> str:
    for_full_pay, least = formats.mw(hour.power_for_full_pay_mw), formats.mw(hour.power_mw)
    return f"{for_full_pay} {_DIRECTION[hour.side]}, at least {least}"
