"""Hours that a job needs computed before it can go on."""

from collections.abc import Sequence
from dataclasses import dataclass
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.bidding.models import BidRun
from app.bidding.steps import Step
from app.engine.choices import MAX_TABLE_DERS

_MAX_SIMULATED_DERS_INLINE = 4


@dataclass(frozen=True)
class Work:
    step: Step
    hour_ids: list[UUID]
    fan_out: bool  # an hour to a task, for all workers; a small day is quicker in one


def missing_work(session: Session, step: Step, run: BidRun, hour_ids: Sequence[UUID]) -> Work | None:
    done = set(session.scalars(select(step.table.id).where(step.table.id.in_(hour_ids))))
    missing = [hour_id for hour_id in hour_ids if hour_id not in done]
    limit = _MAX_SIMULATED_DERS_INLINE if run.settings["controller"] == "fixed_filters" else MAX_TABLE_DERS
    return Work(step, missing, fan_out=len(run.ders) > limit) if missing else None
