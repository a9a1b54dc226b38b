"""Hours or games that a job needs computed before it can go on."""

from collections.abc import Sequence
from dataclasses import dataclass
from uuid import UUID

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
    missing = step.missing(session, hour_ids)
    limit = _MAX_SIMULATED_DERS_INLINE if run.settings["controller"] == "fixed_filters" else MAX_TABLE_DERS
    return Work(step, missing, fan_out=len(run.ders) > limit) if missing else None
