"""Jobs and the state of a day."""

from datetime import date, datetime
from typing import Annotated
from uuid import UUID

from pydantic import Field

from app.platform.schemas import Body, Day, Money, Note, Reply, example
from app.registry.day_models import DayState
from app.workflow.models import JobKind, JobStatus

MAX_REPLAY_DAYS = 92

_MissingAsZero = Annotated[
    bool, Field(description="Count missing actuals as 0. The settlement records where.")
]


class BidOptions(Body):
    renewal: bool = False  # by the scheduler: see `freeze_run`
    at_once: bool = False  # without waiting for weather and spot prices


class EvaluationOptions(Body):
    reason: Note | None = Field(
        default=None,
        description="For a new version. Every owner can read it.",
        examples=["A meter was corrected."],
    )
    missing_actuals_as_zero: _MissingAsZero = False


class ReplayRange(Body):
    model_config = example(first_day="2025-04-01", last_day="2025-04-18")

    first_day: Day
    last_day: Day = Field(description=f"It is included. A range has at most {MAX_REPLAY_DAYS} days.")
    missing_actuals_as_zero: _MissingAsZero = False


class JobOut(Reply):
    id: UUID
    kind: JobKind
    pool_id: UUID
    day: date
    status: JobStatus
    progress: float = Field(description="From 0 to 1.")
    error: str | None = Field(description="Why it failed.")
    requested_by: str
    created_at: datetime
    started_at: datetime | None
    submitted_at: datetime | None = Field(description="When a bid job submitted. Forecast payoffs follow.")
    finished_at: datetime | None


class ReplayOut(Reply):
    id: UUID = Field(description="Of its entry in the audit log.")
    jobs: list[JobOut] = Field(description="Day by day, each bid before its evaluation.")


class MissingForecast(Reply):
    der_id: UUID
    name: str
    hours: list[datetime]


class DaySummary(Reply):
    pool_id: UUID
    day: date
    state: DayState
    version: int | None = Field(description="Of the latest settlement.")
    total_eur: Money | None


class DayOut(DaySummary):
    hours: int = Field(description="23, 24 or 25.")
    gate: datetime = Field(
        description="When the first gate of the pool's products closes. Replay pools ignore it."
    )
    bid_at: datetime | None = Field(description="When the inputs of its bids were frozen.")
    waiting_for: list[str] = Field(description="In words. Empty if nothing is left to do.")
    missing_forecasts: list[MissingForecast] = Field(description="Once the day is bid, these count as 0.")
    jobs: list[JobOut] = Field(description="The latest ten, newest first.")
