"""Where a DER stands, and how it turns weather into power."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from app.engine import weather
from app.platform.schemas import NOT_BOOLEAN, Body, example

_Speed = Annotated[float, Field(ge=0, le=100), NOT_BOOLEAN]


class CurvePoint(Body):
    wind_speed_m_per_s: _Speed
    power_mw: Annotated[float, Field(ge=0, description="Of the whole DER."), NOT_BOOLEAN]


class WindPlant(Body):
    hub_height_m: float | None = Field(
        default=None, ge=5, le=400, description="Speeds that name another height are scaled to it."
    )
    cut_in_m_per_s: _Speed = weather.CUT_IN_M_PER_S
    rated_m_per_s: _Speed = weather.RATED_M_PER_S
    cut_out_m_per_s: _Speed = weather.CUT_OUT_M_PER_S
    power_curve: list[CurvePoint] | None = Field(
        default=None,
        min_length=2,
        max_length=1000,
        description="Your own table, in place of the three speeds: straight between points, 0 outside them.",
    )

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if not self.cut_in_m_per_s + 0.1 <= self.rated_m_per_s <= self.cut_out_m_per_s:
            raise ValueError("the speeds must rise from cut-in to rated to cut-out")
        if any(
            a.wind_speed_m_per_s + 0.001 > b.wind_speed_m_per_s for a, b in pairwise(self.power_curve or [])
        ):
            raise ValueError("the speeds of power_curve must rise from point to point")
        return self


class PvPlant(Body):
    nominal_cell_temperature_c: float = Field(
        default=weather.NOMINAL_CELL_TEMPERATURE_C, ge=20, le=80, description="NOCT, from the data sheet."
    )
    temperature_coefficient_per_c: float = Field(
        default=weather.TEMPERATURE_COEFFICIENT_PER_C, ge=-0.01, le=0, description="-0.004 is -0.4% a degree."
    )
    snow_cover_cm: float = Field(
        default=weather.SNOW_COVER_CM, ge=0, le=1000, description="Under more snow than this, power is 0."
    )
    melt_cm_per_c_h: float = Field(
        default=weather.MELT_CM_PER_C_H, ge=0, le=100, description="For each degree above 0, and each hour."
    )


class Site(Body):
    model_config = example(latitude=63.01, longitude=24.1)

    latitude: float | None = Field(
        default=None, ge=-90, le=90, description="Degrees north.", examples=[63.01]
    )
    longitude: float | None = Field(
        default=None, ge=-180, le=180, description="Degrees east.", examples=[24.1]
    )
    fetch_weather: bool = Field(
        default=True,
        description="With a location: fetch an ensemble before each bid, if the aggregator has set that up.",
    )
    wind: WindPlant | None = Field(default=None, description="For a wind DER. The defaults hold without it.")
    pv: PvPlant | None = Field(default=None, description="For a PV DER. The defaults hold without it.")

    @model_validator(mode="after")
    def _whole_location(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both latitude and longitude, or neither")
        return self
