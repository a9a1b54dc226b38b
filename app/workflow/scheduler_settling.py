"""The scheduler after the bid: it follows the market, and settles once the day's data is complete."""

from collections.abc import Collection
from datetime import date, datetime, timedelta

from sqlalchemy import Date, DateTime, column, func, select, values
from sqlalchemy.orm import Session

from app.alerts.schemas import AlertKind
from app.alerts.service import resolve_alerts, set_alert
from app.bidding.models import Price
from app.delivery.inputs import gather_inputs
from app.fingrid import calendar
from app.forecasts.models import PostedActual, PostWithdrawal
from app.market.exchange import clear_simulated
from app.market.models import MarketDocument, OutboxEntry
from app.market.watch import watch_day
from app.platform.settings import get_settings
from app.registry.access import SCHEDULER
from app.registry.day_models import PoolDay
from app.registry.models import Der, Pool
from app.settlement.settling import assumed_zero
from app.workflow.evaluation_job import evaluation_due
from app.workflow.jobs import start_job
from app.workflow.models import UNFINISHED, Job
from app.workflow.scheduler_bidding import RECENT
from app.workflow.scheduler_models import DayCheck

OVERDUE = timedelta(hours=12)  # after the day's end
RETRY_DELAYS = (timedelta(minutes=5), timedelta(minutes=30), timedelta(hours=3))
_BEFORE_DELIVERY: tuple[AlertKind, ...] = ("bid_at_risk", "spot_missing", "der_left_out")


def days_to_follow(session: Session, pool: Pool, now: datetime) -> list[date]:
    """Days that have not ended, and of the recent or unsettled rest, those with news."""
    today = calendar.day_of(now)
    query = (
        select(PoolDay.day, DayCheck)
        .outerjoin(DayCheck)
        .where(PoolDay.pool_id == pool.id, PoolDay.state != "open")
    )
    rows = session.execute(query.where((PoolDay.day >= today - RECENT) | (PoolDay.state == "bid"))).all()
    marks = _marks(session, pool, [day for day, _ in rows if day < today])
    return sorted(day for day, check in rows if day >= today or _has_news(check, marks[day], now))


def follow_day(session: Session, pool: Pool, pool_day: PoolDay, now: datetime) -> None:
    day = pool_day.day
    watch_day(session, pool_day, now)
    if pool_day.state == "bid":
        # With a key, real prices are on their way, and the price feed says when to stop waiting for them.
        clear_simulated(session, pool, day, now, generate_prices=get_settings().fingrid_api_key is None)
    if now >= calendar.gate(day, pool.settings.market.products):
        resolve_alerts(session, pool_id=pool.id, day=day, kind="forecasts_missing", now=now)
    missed = f"{day} was missed: no bid stood when the gate closed." if pool_day.state == "missed" else None
    set_alert(session, pool_id=pool.id, day=day, kind="day_missed", message=missed, now=now)
    if now >= calendar.day_end(day):
        for kind in _BEFORE_DELIVERY:
            resolve_alerts(session, pool_id=pool.id, day=day, kind=kind, now=now)
        _settle_when_due(session, pool, pool_day, now)


def _settle_when_due(session: Session, pool: Pool, pool_day: PoolDay, now: datetime) -> None:
    day = pool_day.day
    running = (
        select(Job.id).filter_by(pool_id=pool.id, day=day, kind="evaluate").where(Job.status.in_(UNFINISHED))
    )
    # The mark is read before the data, so whatever arrives in between changes it again.
    mark, check = _marks(session, pool, [day])[day], session.get(DayCheck, pool_day.id)
    if not _has_news(check, mark, now) or session.scalar(running.limit(1)):
        return
    if check is None or check.mark != mark:
        check = session.merge(DayCheck(pool_day_id=pool_day.id, mark=mark, evaluations=0))
    check.recheck_at = None
    due = evaluation_due(session, pool, pool_day, now)
    if due:
        start_job(session, SCHEDULER, pool.id, day, "evaluate", now)
        if check.evaluations < len(RETRY_DELAYS):
            check.recheck_at = now + RETRY_DELAYS[check.evaluations]
        check.evaluations += 1
    waiting, overdue_at = pool_day.run_number is not None and not due, calendar.day_end(day) + OVERDUE
    if waiting and now < overdue_at:
        check.recheck_at = overdue_at
    _report_overdue(session, pool, pool_day, now, overdue=waiting and now >= overdue_at)


def _report_overdue(session: Session, pool: Pool, pool_day: PoolDay, now: datetime, *, overdue: bool) -> None:
    inputs = gather_inputs(session, pool, pool_day) if overdue else None
    gaps: dict[AlertKind, list[str]] = {
        "actuals_overdue": inputs.describe_missing_actuals(assumed_zero(session, pool_day)) if inputs else [],
        "prices_overdue": inputs.describe_missing_prices() if inputs else [],
    }
    for kind, missing in gaps.items():
        message = f"{pool_day.day} cannot be settled without the {'; '.join(missing)}." if missing else None
        set_alert(session, pool_id=pool.id, day=pool_day.day, kind=kind, message=message, now=now)


def _has_news(check: DayCheck | None, mark: str, now: datetime) -> bool:
    return check is None or check.mark != mark or (check.recheck_at is not None and now >= check.recheck_at)


def _marks(session: Session, pool: Pool, days: Collection[date]) -> dict[date, str]:
    """For each day, a text that changes whenever anything that it is settled on does.

    Rows are only ever added, so counting them is enough. A latest time or serial would miss a slow commit.
    """
    if not days:
        return {}
    instant = DateTime(timezone=True)
    spans = values(column("day", Date), column("begin", instant), column("end", instant), name="spans").data(
        [(day, calendar.day_start(day), calendar.day_end(day)) for day in days]
    )
    actuals = select(func.count()).select_from(PostedActual).join(Der, Der.id == PostedActual.der_id)
    actuals = actuals.where(
        Der.pool_id == pool.id, PostedActual.start >= spans.c.begin, PostedActual.start < spans.c.end
    )
    documents = select(func.count()).where(
        MarketDocument.pool_id == pool.id, MarketDocument.day == spans.c.day
    )
    counts = (
        actuals,
        actuals.join(PostWithdrawal, PostWithdrawal.post_serial == PostedActual.post_serial),
        select(func.count()).where(
            Price.pool_id == pool.id,
            Price.kind == "clearing",
            Price.start >= spans.c.begin,
            Price.start < spans.c.end,
        ),
        documents,
        documents.where(OutboxEntry.id == MarketDocument.id, OutboxEntry.state == "accepted"),
    )
    mark = func.concat_ws("/", PoolDay.state, *(count.scalar_subquery() for count in counts))
    query = (
        select(PoolDay.day, mark).join(spans, spans.c.day == PoolDay.day).where(PoolDay.pool_id == pool.id)
    )
    return {day: text for day, text in session.execute(query)}  # noqa: C416
