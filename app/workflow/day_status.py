"""Where a day stands, and what it is waiting for."""

from datetime import date, datetime
from uuid import UUID

from sqlalchemy import select, true
from sqlalchemy.orm import Session

from app.bidding.days import find_day
from app.bidding.runs import PlannedRun, current_run, load_plan
from app.delivery.inputs import gather_inputs
from app.fingrid.calendar import day_end, day_hours, gate
from app.forecasts.day_inputs import hours_without_forecast
from app.market.obligation import waiting_for
from app.platform.errors import Conflict
from app.platform.paging import Page, PageRequest, paginate
from app.platform.schemas import euros
from app.registry.access import Caller
from app.registry.day_models import PoolDay
from app.registry.ders import active_ders
from app.registry.models import Pool
from app.registry.pools import count_active_ders, get_pool
from app.settlement.models import Settlement
from app.settlement.reading import latest_settlement
from app.settlement.settling import assumed_zero, describe_changes
from app.settlement.totals import check_period
from app.workflow.jobs import list_jobs
from app.workflow.schemas import DayOut, DaySummary, MissingForecast

_JOBS_SHOWN = 10


def get_day(session: Session, caller: Caller, pool_id: UUID, day: date, now: datetime) -> DayOut:
    caller.require_staff()
    pool = get_pool(session, caller, pool_id)
    pool_day, settlement = find_day(session, pool.id, day), latest_settlement(session, pool.id, day)
    run = current_run(session, pool_day)
    if pool_day is None or run is None:
        settings = pool.settings
        missing = _not_posted(session, pool, day)
        waiting = (
            [] if pool_day and pool_day.state != "open" else _before_the_bid(session, pool, day, missing, now)
        )
    else:
        planned = load_plan(session, run)
        settings, missing = planned.pool.settings, _counted_as_zero(planned)
        waiting = _after_the_bid(session, pool, pool_day, now)
    return DayOut(
        pool_id=pool.id,
        day=day,
        state=pool_day.state if pool_day else "open",
        version=settlement.version if settlement else None,
        total_eur=euros(settlement.total_cents) if settlement else None,
        hours=len(day_hours(day)),
        gate=gate(day, settings.market.products),
        bid_at=run.created_at if run else None,
        waiting_for=waiting,
        missing_forecasts=missing,
        jobs=list_jobs(session, caller, PageRequest(_JOBS_SHOWN), pool.id, day).items,
    )


def list_days(
    session: Session,
    caller: Caller,
    pool_id: UUID,
    page: PageRequest,
    first_day: date | None = None,
    last_day: date | None = None,
) -> Page[DaySummary]:
    """The days on which anything has happened, newest first."""
    caller.require_staff()
    check_period(first_day, last_day)
    latest = (
        select(Settlement.version, Settlement.total_cents)
        .where(Settlement.pool_id == PoolDay.pool_id, Settlement.day == PoolDay.day)
        .order_by(Settlement.version.desc())
        .limit(1)
        .lateral()
    )
    query = (
        select(PoolDay, *latest.c)
        .outerjoin(latest, true())
        .where(
            PoolDay.pool_id == get_pool(session, caller, pool_id).id,
            PoolDay.day.between(first_day or date.min, last_day or date.max),
        )
    )

    def present(row: PoolDay, version: int | None, total_cents: int | None) -> DaySummary:
        total_eur = None if total_cents is None else euros(total_cents)
        return DaySummary(
            pool_id=row.pool_id, day=row.day, state=row.state, version=version, total_eur=total_eur
        )

    return paginate(session, query, [PoolDay.day], page, present, descending=True)


def _not_posted(session: Session, pool: Pool, day: date) -> list[MissingForecast]:
    ders = active_ders(session, pool.id)
    missing = hours_without_forecast(session, ders, day)
    return [
        MissingForecast(der_id=der.id, name=der.name, hours=missing[der.id])
        for der in ders
        if der.id in missing
    ]


def _counted_as_zero(planned: PlannedRun) -> list[MissingForecast]:
    hours: dict[int, list[datetime]] = {}
    for plan in planned.hours:
        for index in plan.row.without_forecast:
            hours.setdefault(index, []).append(plan.start)
    ders = planned.pool.ders
    return [MissingForecast(der_id=ders[i].id, name=ders[i].name, hours=hours[i]) for i in sorted(hours)]


def _before_the_bid(
    session: Session, pool: Pool, day: date, missing: list[MissingForecast], now: datetime
) -> list[str]:
    if pool.mode == "live" and now >= gate(day, pool.settings.market.products):
        return []
    if not count_active_ders(session, pool.id):
        return ["an approved DER"]
    forecasts = [f"forecasts of {len(missing)} DER{'s' * (len(missing) > 1)}"] if missing else []
    return [*forecasts, "the bid"]


def _after_the_bid(session: Session, pool: Pool, pool_day: PoolDay, now: datetime) -> list[str]:
    waiting = waiting_for(session, pool, pool_day, now)
    if waiting or pool_day.state in ("withdrawn", "missed"):
        return waiting
    if pool.mode == "live" and now < day_end(pool_day.day):
        return ["the end of the day"]
    try:
        inputs = gather_inputs(session, pool, pool_day)
    except Conflict as refusal:
        return [str(refusal)]
    missing = (
        inputs.describe_missing_actuals(assumed_zero(session, pool_day)) + inputs.describe_missing_prices()
    )
    if not missing and describe_changes(session, pool_day, inputs) is None:
        return []
    return missing or [
        "the evaluation of corrected data" if pool_day.state == "settled" else "the evaluation"
    ]
