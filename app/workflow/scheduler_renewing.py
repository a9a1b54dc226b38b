"""The scheduler while a bid stands: it renews the bid when DERs change, or else says what is at risk."""

from datetime import date, datetime, timedelta
from uuid import UUID

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.alerts.service import set_alert
from app.bidding.models import BidRun, Price
from app.bidding.run_inputs import run_inputs
from app.bidding.runs import current_run, load_plan, load_scenarios
from app.control.owed import owed_day
from app.files.prices import SPOT
from app.fingrid import calendar
from app.market.books import load_books, withdrawal_asked
from app.market.models import MarketDocument, OutboxEntry
from app.registry.access import SCHEDULER
from app.registry.day_models import PoolDay
from app.registry.late_changes import TIME_FOR_AN_ANSWER, last_renewal
from app.registry.models import AuditEntry, Der, Pool
from app.workflow.jobs import start_job
from app.workflow.models import Job
from app.workflow.renewal import gap_is_filled, is_lowered, power_at_risk_mw
from app.workflow.scheduler_bidding import bid_is_under_way, bid_window, retry_delay
from app.workflow.scheduler_models import DayCheck
from app.workflow.schemas import BidOptions

# A burst of changes makes one renewal. With the wait for two ticks, it still comes within two minutes.
GATHERING = timedelta(seconds=45)
# A change that was made just before a run was frozen may have been committed just after.
_SLOW_COMMIT = timedelta(minutes=1)
# Large pools are posted to all day, and their scenarios take seconds to build.
_RISK_PAUSE_FOR_EACH_DER = timedelta(seconds=0.3)

Changes = dict[UUID, tuple[int, datetime]]  # by DER: how many, and the time of the last


def days_with_a_bid(session: Session, pool: Pool, now: datetime) -> list[date]:
    bid = select(PoolDay.day).filter_by(pool_id=pool.id, state="bid").order_by(PoolDay.day)
    return list(session.scalars(bid.where(PoolDay.day >= calendar.day_of(now))))


def follow_changes(session: Session, pool: Pool, pool_day: PoolDay, now: datetime) -> None:
    run, too_late = current_run(session, pool_day), last_renewal(pool, pool_day)
    if run is None or bid_is_under_way(session, pool_day):
        return
    changes = _changes_since_first_run(session, pool_day)
    check = session.get(DayCheck, pool_day.id) or session.merge(
        DayCheck(pool_day_id=pool_day.id, mark="", evaluations=0)
    )
    mark = _mark(session, pool_day, changes, late=now >= too_late)
    if mark != check.mark:
        last_change = max((at for _, at in changes.values()), default=now - GATHERING)
        if now < too_late:
            due = min(last_change + GATHERING, too_late)
        else:
            due = last_change + _RISK_PAUSE_FOR_EACH_DER * max(len(run.ders) - 100, 0)
        check.mark, check.evaluations, check.recheck_at = mark, 0, min(due, check.recheck_at or due)
    if check.recheck_at is None or now < check.recheck_at:
        return
    check.recheck_at = None
    if _needs_renewal(session, pool, pool_day, run, changes, now):
        start_job(
            session, SCHEDULER, pool.id, pool_day.day, "bid", now, BidOptions(renewal=True, at_once=True)
        )
        # Should it fail or be rejected, the run that then stands is found wanting again.
        check.recheck_at = now + retry_delay(check.evaluations) if now < too_late else now
        check.evaluations += 1
    elif now >= too_late:
        message = _at_risk(session, pool, pool_day, run, changes, now)
        set_alert(session, pool_id=pool.id, day=pool_day.day, kind="bid_at_risk", message=message, now=now)


def _needs_renewal(
    session: Session, pool: Pool, pool_day: PoolDay, run: BidRun, changes: Changes, now: datetime
) -> bool:
    day, too_late = pool_day.day, last_renewal(pool, pool_day)
    runs = [run, *_runs_left_by_rejections(session, pool_day, run)]
    since = min(one.created_at for one in runs) - _SLOW_COMMIT
    in_time = {der_id for der_id, (_, at) in changes.items() if since <= at < too_late}
    if withdrawal_asked(session, pool.id, day) or now >= too_late + TIME_FOR_AN_ANSWER:
        return False
    # A change that was made in time gets one try, even if the scheduler comes to it late.
    if now > too_late and not (
        in_time and _is_untried(session, pool_day, max(changes[id_][1] for id_ in in_time))
    ):
        return False
    seeks_more = bid_window(pool, pool_day)[0] <= now <= too_late
    if not in_time and not (seeks_more and run.settings["market"].get("priced_by_cost")):
        return False
    plans, present = [load_plan(session, one) for one in runs], run_inputs(session, pool, day, now, run)
    load_scenarios(session, (hour for planned in plans for hour in planned.hours))
    if any(is_lowered(planned, present, in_time) for planned in plans):
        return True
    return seeks_more and gap_is_filled(plans[0], present, in_time)


def _runs_left_by_rejections(session: Session, pool_day: PoolDay, run: BidRun) -> list[BidRun]:
    """Where the market took one document of this run and rejected another, earlier bids still stand."""
    channels = load_books(session, pool_day.pool_id, pool_day.day).channels.values()
    run_ids = {sent.run_id for one in channels if one.latest.status == "rejected" for sent in one.standing}
    return [session.get_one(BidRun, run_id) for run_id in run_ids - {run.id}]


def _is_untried(session: Session, pool_day: PoolDay, changed_at: datetime) -> bool:
    bids = select(Job.id).filter_by(pool_id=pool_day.pool_id, day=pool_day.day, kind="bid")
    return session.scalar(bids.where(Job.created_at > changed_at).limit(1)) is None


def _at_risk(
    session: Session, pool: Pool, pool_day: PoolDay, run: BidRun, changes: Changes, now: datetime
) -> str | None:
    if not changes:
        return None
    owed = owed_day(session, pool, pool_day.day, now).games
    games = [
        game
        for of_hour in owed
        for game in of_hour
        if game.game.sold and now < game.plan.start + calendar.HOUR
    ]
    since = min((game.plan.run.created_at for game in games), default=now) - _SLOW_COMMIT
    if not (changed := {der_id for der_id, (_, at) in changes.items() if at >= since}):
        return None
    load_scenarios(session, (game.plan for game in games))
    at_risk_mw = power_at_risk_mw(games, run_inputs(session, pool, pool_day.day, now, run), changed)
    if not at_risk_mw:
        return None
    return (
        f"Up to {round(max(at_risk_mw.values()), 2):g} MW of the bid for {pool_day.day} is at risk, in "
        f"{calendar.describe_spans(sorted(at_risk_mw))}. DERs can deliver less than they were bid with, and "
        "it is too late to change the bid."
    )


def _changes_since_first_run(session: Session, pool_day: PoolDay) -> Changes:
    """From the audit log, which has every change to a DER, its forecasts and its standing availability."""
    first = select(func.min(BidRun.created_at)).filter_by(pool_day_id=pool_day.id).scalar_subquery()
    rows = session.execute(
        select(Der.id, func.count(), func.max(AuditEntry.at))
        .join(AuditEntry, AuditEntry.subject_id == Der.id)
        .where(Der.pool_id == pool_day.pool_id, AuditEntry.at >= first - _SLOW_COMMIT)
        .where(AuditEntry.action.not_like("%actual%"))
        .group_by(Der.id)
    )
    return {der_id: (count, at) for der_id, count, at in rows}


def _mark(session: Session, pool_day: PoolDay, changes: Changes, *, late: bool) -> str:
    """Before the last renewal, spot prices are news too. After it, the market's answers are."""
    pool_id, day = pool_day.pool_id, pool_day.day
    if late:
        answered = func.count() + func.count().filter(OutboxEntry.state == "accepted")
        news = (
            select(answered)
            .select_from(MarketDocument)
            .filter_by(pool_id=pool_id, day=day)
            .outerjoin(OutboxEntry)
        )
    else:
        of_day = Price.start >= calendar.day_start(day), Price.start < calendar.day_end(day)
        news = select(func.count()).where(
            Price.pool_id == pool_id, Price.kind == "clearing", Price.product == SPOT, *of_day
        )
    return (
        f"{'late' if late else 'open'}/{sum(count for count, _ in changes.values())}/{session.scalar(news)}"
    )
