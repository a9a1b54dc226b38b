"""Forecasts and actuals of many DERs in one post."""

from datetime import datetime
from typing import Self
from uuid import UUID

from pydantic import Field, model_validator

from app.forecasts.schemas.bodies import ActualsBody, ForecastBody
from app.forecasts.schemas.replies import PREVIEW_HOURS, Form, PreviewHour
from app.platform.schemas import Body, Name, Reply
from app.registry.ders import MAX_DERS_PER_POOL

LISTED_HOURS_OF_DER = 48


class _OfDer(Body):
    der_id: UUID | None = Field(default=None, description="Give one of `der_id`, `meter_id` and `name`.")
    meter_id: Name | None = None
    name: Name | None = None

    @model_validator(mode="after")
    def _one_identifier(self) -> Self:
        if [self.der_id, self.meter_id, self.name].count(None) != 2:
            raise ValueError("give exactly one of der_id, meter_id and name")
        return self

    @property
    def identifier(self) -> tuple[str, str]:
        """The DER's field, and its value."""
        field = "id" if self.der_id else "meter_id" if self.meter_id else "name"
        return field, str(self.der_id or self.meter_id or self.name)


class DerForecast(ForecastBody, _OfDer):
    """As for one DER, and whose it is."""


class DerActuals(ActualsBody, _OfDer):
    """As for one DER, and whose they are."""


class PoolForecastsBody(Body):
    ders: list[DerForecast] = Field(min_length=1, max_length=MAX_DERS_PER_POOL)


class PoolActualsBody(Body):
    ders: list[DerActuals] = Field(min_length=1, max_length=MAX_DERS_PER_POOL)


class DerNamed(Reply):
    der_id: UUID
    name: str
    meter_id: str | None


class DerReceipt(DerNamed):
    """The fields are those of a post to this DER alone."""

    post_id: UUID | None = Field(description="null in a dry run.")
    hours: int
    form: Form
    columns: list[str]
    unit: str
    mean_mw: float
    highest_mw: float
    rated_power_mw: float
    clipped: int
    hours_after_gate: int
    gap_count: int
    gaps: list[datetime] = Field(description=f"The first {LISTED_HOURS_OF_DER}, as in the next two lists.")
    partial_count: int
    partial_hours: list[datetime]
    uncovered_count: int
    uncovered_hours: list[datetime]
    warnings: list[str]
    notes: list[str] = Field(description="Those that do not hold for all DERs.")


class PoolReceipt(Reply):
    """How a post for many DERs was read."""

    id: UUID | None = Field(
        description="The upload, by which all its posts can be withdrawn. null in a dry run."
    )
    dry_run: bool = Field(description="If true, nothing was stored.")
    format: str
    timezone: str
    start: datetime
    end: datetime
    hours: int = Field(description="The sum over the DERs.")
    ders: list[DerReceipt]
    unknown_ids: list[str] = Field(description="The ids, names or headings that are no DER of the caller's.")
    left_out: list[DerNamed] = Field(description="The caller's active DERs for which the post has no value.")
    notes: list[str]
    preview: list[PreviewHour] = Field(description=f"The first {PREVIEW_HOURS} hours, summed over the DERs.")
