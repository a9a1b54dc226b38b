"""What the service says about forecasts and actuals."""

from datetime import date, datetime
from typing import Annotated, Literal
from uuid import UUID

from pydantic import Field

from app.files.understood import LISTED_HOURS, Understood
from app.platform.schemas import Reply

SeriesName = Literal["forecast", "actual"]
Form = Literal["single", "ensemble", "quantiles"]
Origin = Literal["json", "file", "open_meteo"]
PREVIEW_HOURS = 200

_Energy = Annotated[float | None, Field(description="Stored energy, in MWh, if it was posted.")]


class HourValue(Reply):
    start: datetime
    power_mw: float = Field(description="The lowest in the hour; the median of an ensemble or quantiles.")
    energy_mwh: _Energy


class ForecastValue(HourValue):
    holding_cost_eur_per_mw: float | None = Field(
        default=None, description="What it costs to hold 1 MW for the hour, if a forecast gave it."
    )


class PreviewHour(ForecastValue):
    forecast_mw: float | None = Field(default=None, description="Beside an actual: the forecast in effect.")


class Receipt(Understood):
    """How a post was read."""

    id: UUID | None = Field(description="The post. null in a dry run.")
    form: Form
    members: int | None = Field(description="The size of an ensemble.")
    from_weather: bool = Field(description="Whether the power was worked out from weather.")
    clipped: int = Field(description="How many values lay just outside 0 to the rating, and were clipped.")
    hours_after_gate: int = Field(description="Forecast hours of a live pool that came too late for the bid.")
    warnings: list[str] = Field(
        description="What looks like a wrong unit, zone or meter. It is stored anyway."
    )
    uncovered_count: int = Field(
        description="How many hours of the post's delivery days have no value, from it or from before. "
        "For actuals, only hours that have ended count."
    )
    uncovered_hours: list[datetime] = Field(description=f"The first {LISTED_HOURS} of them.")
    preview: list[PreviewHour] = Field(description=f"The first {PREVIEW_HOURS} hours as they are stored.")


class ActualHourOut(HourValue):
    recorded_at: datetime = Field(description="When the service was told.")
    posted_by: str = Field(description="The name of the key that told it.")
    post_id: UUID


class ForecastHourOut(ForecastValue):
    form: Form | Literal["standing"]
    members_mw: list[float] | None
    quantiles_mw: dict[str, float] | None = Field(examples=[{"0.1": 6.2, "0.5": 8.0, "0.9": 9.4}])
    recorded_at: datetime = Field(description="When the service was told.")
    posted_by: str = Field(description="The name of the key that told it, or Open-Meteo.")
    post_id: UUID | None = Field(description="null for standing availability.")


class WithdrawalOut(Reply):
    recorded_at: datetime
    posted_by: str = Field(description="Who withdrew the post.")
    reason: str | None


class PostOut(Reply):
    id: UUID
    series: SeriesName
    form: Form
    origin: Origin
    start: datetime = Field(description="The start of its first hour.")
    end: datetime = Field(description="The end of its last hour.")
    hours: int
    recorded_at: datetime
    posted_by: str
    upload_id: UUID | None = Field(description="Of the upload for many DERs that it came in, if it did.")
    withdrawal: WithdrawalOut | None = Field(default=None, description="null while the post stands.")


class Withdrawn(Reply):
    posts: list[PostOut]
    notes: list[str]


class FanHour(Reply):
    """One hour of the scenarios that are made from a DER's forecast, beside what came."""

    start: datetime
    forecast_mw: float | None = Field(description="The single value, or the median.")
    lowest_mw: float | None = Field(description="The lowest scenario.")
    p10_mw: float | None = Field(description="A tenth of the probability lies below it.")
    p90_mw: float | None = Field(description="A tenth of the probability lies above it.")
    highest_mw: float | None = Field(description="The highest scenario.")
    actual_mw: float | None


class Coverage(Reply):
    hours: int
    stated: float = Field(description="The share of hours that the range should hold.")
    observed: float = Field(description="The share in which the actual was within it.")
    below: float = Field(description="The share in which the actual was under it.")


class AccuracyOut(Reply):
    """Hours in which both forecast and actual are 0 are left out. Figures are null without any hours."""

    first_day: date
    last_day: date
    hours: int = Field(description="Those with both a forecast and an actual.")
    bias_mw: float | None = Field(description="Actual less forecast: below 0, too much was promised.")
    mean_absolute_error_mw: float | None
    root_mean_square_error_mw: float | None
    forecast_coverage: Coverage | None = Field(
        description="Of the range that was posted: the outer quantiles or members. null for single values."
    )
    scenario_coverage: Coverage | None = Field(description="Of the range of the scenarios made from them.")
