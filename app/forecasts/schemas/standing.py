"""Availability that holds until further notice."""

from datetime import datetime
from typing import Annotated, Self

from pydantic import Field, StrictFloat, model_validator

from app.files.options import ZoneName
from app.platform.schemas import Body, Instant, Reply, example

HOURS_OF_DAY, HOURS_OF_WEEK = 24, 168

Pattern = StrictFloat | Annotated[list[StrictFloat], Field(min_length=HOURS_OF_DAY, max_length=HOURS_OF_WEEK)]


class StandingBody(Body):
    model_config = example(power_mw=15)

    power_mw: Pattern = Field(
        description="In MW: one value, 24 for the hours of each day, or 168 for a week from Monday 00:00.",
        examples=[15],
    )
    energy_mwh: Pattern | None = Field(
        default=None, description="In MWh, in the same ways. A store counts as full without it."
    )
    timezone: ZoneName | None = Field(
        default=None, description="The clock that a list follows.", examples=["Europe/Helsinki"]
    )
    start: Instant | None = Field(default=None, description="It holds for whole hours from here on.")
    end: Instant | None = Field(default=None, description="It holds for whole hours up to here.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for pattern in (self.power_mw, self.energy_mwh):
            if isinstance(pattern, list) and len(pattern) not in (HOURS_OF_DAY, HOURS_OF_WEEK):
                raise ValueError(f"a list must have 24 or 168 values, not {len(pattern)}")
            if isinstance(pattern, list) and self.timezone is None:
                raise ValueError("a list of hours needs a timezone, such as Europe/Helsinki")
        if self.start and self.end and self.end <= self.start:
            raise ValueError("end must be after start")
        return self


class StandingOut(Reply):
    power_mw: float | list[float]
    energy_mwh: float | list[float] | None
    timezone: str | None
    start: datetime | None
    end: datetime | None
    recorded_at: datetime
    posted_by: str
    notes: list[str] = Field(default=[], description="What had to be changed when it was set.")
