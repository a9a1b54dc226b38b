"""Forecasts and actuals as JSON."""

from datetime import timedelta
from typing import Annotated, Self

from pydantic import Discriminator, Field, StrictFloat, Tag, model_validator

from app.files.limits import MAX_ROWS
from app.files.options import Step
from app.platform.schemas import Body, Instant, Note

MAX_MEMBERS = 500
MAX_QUANTILES = 199

Series = Annotated[list[StrictFloat | None], Field(min_length=1, max_length=MAX_ROWS, fail_fast=True)]
Members = Annotated[list[Series], Field(min_length=1, max_length=MAX_MEMBERS, fail_fast=True)]


def _shape(value: object) -> str:
    # The brackets keep these tags out of the field's name in an error.
    return "[members]" if isinstance(value, list) and value and isinstance(value[0], list) else "[series]"


SeriesOrMembers = Annotated[
    Annotated[Series, Tag("[series]")] | Annotated[Members, Tag("[members]")], Discriminator(_shape)
]


class Weather(Body):
    """Each is a list in time, or a list of such lists for an ensemble. The DER's site turns them to power."""

    wind_speed_m_per_s: SeriesOrMembers | None = Field(default=None, description="Wind: at hub height.")
    irradiance_w_per_m2: SeriesOrMembers | None = Field(default=None, description="PV: the step's mean.")
    temperature_c: SeriesOrMembers | None = Field(default=None, description="PV: of the air.")
    snowfall_cm: SeriesOrMembers | None = Field(
        default=None, description="PV: in each step. The panels start bare. Needs `temperature_c`."
    )
    snow_depth_cm: SeriesOrMembers | None = Field(
        default=None, description="PV: on the panels, in place of `snowfall_cm`."
    )


class SeriesBody(Body):
    start: Instant = Field(description="When the first step starts, with an offset.")
    resolution: Step = Field(default=timedelta(hours=1), description="The length of a step: PT1H or less.")
    energy_mwh: Series | None = Field(
        default=None, description="Stored energy in each step, in MWh. A store counts as full without it."
    )


class ActualsBody(SeriesBody):
    power_mw: Series = Field(description="The power that was available in each step, in MW. null is a gap.")


class ForecastBody(SeriesBody):
    """Give one of `power_mw`, `members_mw`, `quantiles_mw` and `weather`. In any list, null is a gap."""

    power_mw: Series | None = Field(default=None, description="Available power in each step, in MW.")
    members_mw: Members | None = Field(default=None, description="An ensemble: one list for each member.")
    quantiles_mw: dict[str, Series] | None = Field(
        default=None,
        min_length=1,
        max_length=MAX_QUANTILES,
        description="One list for each level from 0 to 1: the chance that the power is lower.",
    )
    weather: Weather | None = None
    holding_cost_eur_per_mw: Series | None = Field(
        default=None,
        description="What it costs to hold 1 MW for an hour. An hour has the mean of its steps. "
        "Where it is null or left out, the DER's own `holding_cost` holds.",
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = ("power_mw", "members_mw", "quantiles_mw", "weather")
        if sum(getattr(self, form) is not None for form in forms) != 1:
            raise ValueError("give exactly one of power_mw, members_mw, quantiles_mw and weather")
        return self


class WithdrawalBody(Body):
    reason: Note | None = Field(default=None, description="For the record.", examples=["Posted in UTC."])
