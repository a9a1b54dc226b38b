"""Drives live pools. Each tick works out from the database what is due and unfinished.

So downtime needs no special care. Ticks may run twice or at once, since they decide under the day's lock.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.alerts.service import set_alert
from app.bidding.days import lock_day
from app.market.exchange import exchange_with_folder
from app.platform import clock
from app.platform.database import transaction
from app.platform.logs import log_context
from app.platform.queue import OUTAGES, queue
from app.registry.day_models import PoolDay
from app.registry.models import Pool
from app.workflow.scheduler_bidding import close_unbid_day, days_left_unbid, days_near_gate, prepare_day
from app.workflow.scheduler_renewing import days_with_a_bid, follow_changes
from app.workflow.scheduler_settling import days_to_follow, follow_day

log = logging.getLogger(__name__)

Faults = dict[UUID | None, str]  # by pool
DayFinder = Callable[[Session, Pool, datetime], list[date]]
DayStep = Callable[[Session, Pool, PoolDay, datetime], None]


@queue.periodic(cron="* * * * * */30")
@queue.task(name="scheduler.tick", queueing_lock="scheduler.tick", lock="scheduler.tick", priority=20)
def run_tick(timestamp: int = 0) -> None:
    tick(clock.now())  # not the timestamp: the task may have waited


def tick(now: datetime) -> None:
    with transaction() as session:
        pools = session.scalars(select(Pool).where(Pool.mode == "live").order_by(Pool.serial)).all()
    faults: Faults = {}
    # Bids first, since they have a gate. Then the mail, before anything is concluded from silence.
    for pool in pools:
        _for_each_day(pool, days_near_gate, prepare_day, now, faults)
        _for_each_day(pool, days_with_a_bid, follow_changes, now, faults)
    with _contained(faults, None):
        exchange_with_folder(now)
    for pool in pools:
        _for_each_day(pool, days_left_unbid, close_unbid_day, now, faults)
        _for_each_day(pool, days_to_follow, follow_day, now, faults)
    for pool_id in (None, *(pool.id for pool in pools)):
        with transaction() as session:
            message = faults.get(pool_id)
            set_alert(
                session,
                pool_id=pool_id,
                day=None,
                kind="job_failed",
                key="scheduler",
                message=message,
                now=now,
            )


def _for_each_day(pool: Pool, find: DayFinder, step: DayStep, now: datetime, faults: Faults) -> None:
    days = []
    with _contained(faults, pool.id), transaction() as session:
        days = find(session, pool, now)
    for day in days:
        with _contained(faults, pool.id, day), transaction() as session:
            step(session, pool, lock_day(session, pool.id, day, now), now)


@contextmanager
def _contained(faults: Faults, pool_id: UUID | None, day: date | None = None) -> Iterator[None]:
    """A fault in one day of one pool must not stop the others."""
    try:
        yield
    except OUTAGES:
        raise
    except Exception as error:
        failure = f"The scheduler failed on {day}" if day else "The scheduler failed"
        with log_context(pool_id=pool_id):
            log.exception(failure)
        faults[pool_id] = f"{failure} ({type(error).__name__}), and keeps trying. The log has the details."
