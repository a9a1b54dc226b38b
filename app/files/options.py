"""What a sender can say about a file, where the file does not say it itself."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from app.files.zones import zone_named

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy"]
Stamps = Literal["start", "end", "change"]


def _known_zone(name: str) -> str:
    if zone_named(name) is None:
        raise ValueError("is not a time zone; give one such as UTC, Europe/Helsinki or +02:00")
    return name


def _not_a_bare_number(step: object) -> object:
    if not isinstance(step, str | timedelta):
        raise ValueError("must name its unit, as in PT15M or PT1H")
    return step


def _within_an_hour(step: timedelta) -> timedelta:
    if not timedelta(seconds=1) <= step <= timedelta(hours=1) or step.microseconds:
        raise ValueError("must be whole seconds, from PT1S to PT1H, such as PT15M")
    return step


Step = Annotated[timedelta, BeforeValidator(_not_a_bare_number), AfterValidator(_within_an_hour)]
_Name = Annotated[str, Field(max_length=300)]
ZoneName = Annotated[str, Field(max_length=64), AfterValidator(_known_zone)]


class ReadOptions(BaseModel):
    """Each is needed only when a refusal asks for it. `app.files.upload` describes them."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    timezone: ZoneName | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    column: _Name | None = None
    time_column: _Name | None = None
    unit: _Name | None = None
    resolution: Step | None = None
    stamps: Stamps | None = None
    sheet: _Name | None = None
    area: _Name | None = None
    where: _Name | None = None
    cumulative: bool | None = None
    energy_column: _Name | None = None
    energy_unit: _Name | None = None
    id_column: _Name | None = None


NO_OPTIONS = ReadOptions()


@dataclass(frozen=True)
class File:
    """A CSV or XLSX file, with what its sender says about it."""

    content: bytes
    options: ReadOptions = NO_OPTIONS
