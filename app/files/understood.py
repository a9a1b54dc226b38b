"""The part of a reply that says how a posted series was read."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from app.files.hourly import Hourly, hour_starts
from app.platform.schemas import Reply

LISTED_HOURS = 500


class Understood(Reply):
    dry_run: bool = Field(description="If true, nothing was stored.")
    hours: int = Field(description="How many whole hours were read.")
    start: datetime = Field(description="The start of the first of them.")
    end: datetime = Field(description="The end of the last.")
    format: str = Field(examples=["CSV, UTF-8, separated by semicolons"])
    columns: list[str] = Field(description="The columns or fields that were used.")
    unit: str = Field(description="The unit that the values were read in.", examples=["kW"])
    timezone: str = Field(description="The zone that the times were read in.", examples=["Europe/Helsinki"])
    resolution: timedelta = Field(description="The shortest step.", examples=["PT15M"])
    gap_count: int = Field(description="How many hours within the series have no value.")
    gaps: list[datetime] = Field(description=f"The first {LISTED_HOURS} of them. They are left as they were.")
    partial_count: int = Field(description="How many hours are covered only in part.")
    partial_hours: list[datetime] = Field(
        description=f"The first {LISTED_HOURS}. They too are left as they were."
    )
    notes: list[str] = Field(description="Whatever had to be interpreted or changed, in words.")


def hours_understood(hourly: Hourly, start_s: NDArray[np.int64], end_s: NDArray[np.int64]) -> dict[str, Any]:
    """The fields of `Understood` that follow from the steps. Call `require_hours` first."""
    start, end = hour_starts([hourly.epoch_hours[0], hourly.epoch_hours[-1] + 1])
    return {
        "hours": len(hourly.epoch_hours),
        "start": start,
        "end": end,
        "resolution": timedelta(seconds=int((end_s - start_s).min())),
        "gap_count": len(hourly.gap_hours),
        "gaps": hour_starts(hourly.gap_hours[:LISTED_HOURS]),
        "partial_count": len(hourly.partial_hours),
        "partial_hours": hour_starts(hourly.partial_hours[:LISTED_HOURS]),
    }
