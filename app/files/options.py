"""What a sender can say about a file, where the file does not say it itself."""

from datetime import timedelta
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from app.files.zones import zone_named

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy"]
Stamps = Literal["start", "end"]


def _known_zone(name: str) -> str:
    if zone_named(name) is None:
        raise ValueError("is not a time zone; give one such as UTC, Europe/Helsinki or +02:00")
    return name


def _within_an_hour(step: timedelta) -> timedelta:
    if not timedelta(seconds=1) <= step <= timedelta(hours=1) or step.microseconds:
        raise ValueError("must be whole seconds, from PT1S to PT1H, such as PT15M")
    return step


Step = Annotated[timedelta, AfterValidator(_within_an_hour)]
ZoneName = Annotated[str, Field(max_length=64), AfterValidator(_known_zone)]


class ReadOptions(BaseModel):
    """Each is needed only when a refusal asks for it."""

    model_config = ConfigDict(frozen=True)

    timezone: ZoneName | None = Field(
        None, description="Files: the zone of times that carry none, such as `UTC` or `Europe/Helsinki`."
    )
    date_order: DateOrder | None = Field(
        None, description="Files: whether 05/04/2025 is day first (`dmy`) or month first (`mdy`)."
    )
    decimal: DecimalMark | None = Field(
        None, description="Files: the decimal mark, where a number such as 1,234 could be read both ways."
    )
    column: str | None = Field(None, max_length=300, description="Files: the name of the value column.")
    time_column: str | None = Field(None, max_length=300, description="Files: the name of the time column.")
    unit: str | None = Field(
        None, max_length=20, description="Files: the unit, if the header names none, such as `kW` or `km/h`."
    )
    resolution: Step | None = Field(
        None, description="Files: how long each row lasts, such as `PT15M`, if the times do not show it."
    )
    stamps: Stamps | None = Field(
        None, description="Files: whether a row's time is the `start` (the default) or the `end` of its step."
    )
    sheet: str | None = Field(None, max_length=100, description="Files: the name of the workbook's sheet.")


NO_OPTIONS = ReadOptions()
