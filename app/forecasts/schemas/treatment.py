"""What the service says of how it treats a DER's forecast."""

from datetime import date

from pydantic import Field

from app.platform.schemas import Reply


class TreatmentOut(Reply):
    """What is done to a DER's forecast for one delivery day, and why. It depends on no other DER."""

    day: date
    method: str = Field(
        description="`error_model`, `error_blend`, `error_history`, `ensemble`, `ensemble_recalibrated`, "
        "`quantiles`, `quantiles_recalibrated`, `certain` or `delivery_record`. Several are joined by `+`. "
        "`none` if the day has no forecast."
    )
    record_hours: int = Field(description="Those of the 60 days before with both a forecast and an actual.")
    record_weight: float | None = Field(
        description="From 0 to 1: how much its own errors count, beside assumed ones or its posted spread. "
        "null for a DER whose single values are promises, such as a battery."
    )
    rests_on_prior: bool = Field(description="Whether its bids rest on assumed errors, wholly or in part.")
    forecast_mw: float | None = Field(description="The mean over the hours that have a forecast.")
    scenario_mean_mw: float | None = Field(description="The same, of the scenarios.")
    lowest_scenario_mw: float | None = Field(description="The same, of each hour's lowest scenario.")
    reasons: list[str] = Field(description="In words, for its owner.")
    advice: str | None = Field(description="How to import history, while the record is short.")
