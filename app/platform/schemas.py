"""The base and the field types of every request and reply."""

from datetime import UTC, date, datetime
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    StringConstraints,
)
from pydantic_core import CoreSchema

FIRST_YEAR, LAST_YEAR = 2000, 2100


def _fail_fast(node: object) -> None:
    """An error takes a kilobyte, so a million bad items would take a gigabyte."""
    if isinstance(node, dict):
        if node.get("type") in ("list", "tuple", "set", "frozenset", "dict"):
            node["fail_fast"] = True
        node = [child for name, child in node.items() if name not in ("default", "metadata")]
    for child in node if isinstance(node, list | tuple) else ():
        _fail_fast(child)


class Body(BaseModel):
    """A request. A misspelt field is refused, not ignored. A list or map reports only its first bad item."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    @classmethod
    def __get_pydantic_core_schema__(
        cls, source: type[BaseModel], handler: GetCoreSchemaHandler
    ) -> CoreSchema:
        schema = handler(source)
        _fail_fast(handler.resolve_ref_schema(schema))
        return schema


class Reply(BaseModel):
    model_config = ConfigDict(from_attributes=True, json_schema_serialization_defaults_required=True)


def example(**fields: Any) -> ConfigDict:
    """A body's `model_config`. Without an example, the interactive docs fill in every optional field."""
    return ConfigDict(json_schema_extra={"examples": [fields]})


def _printable(text: str) -> str:
    if any((char < " " and char not in "\n\r\t") or char in "\x7f\ufffe\uffff" for char in text):
        raise ValueError("control characters are not allowed")
    return text


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _written_out(value: object) -> object:
    if not isinstance(value, date) and not (isinstance(value, str) and value[4:5] == "-"):
        raise ValueError("write it as in ISO 8601: 2025-04-12 for a day, 2025-04-12T10:00:00Z for an instant")
    return value


def _plausible(value: date) -> date:
    if not FIRST_YEAR <= value.year <= LAST_YEAR:
        raise ValueError(f"the year must be from {FIRST_YEAR} to {LAST_YEAR}")
    return value.astimezone(UTC) if isinstance(value, datetime) else value


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("give a number, not true or false")
    return value


# For a number that a form may also send as text, and that therefore cannot be strict.
NOT_BOOLEAN = BeforeValidator(_not_boolean)

Name = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=200),
    AfterValidator(_printable),
    AfterValidator(_one_line),
]
Note = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=4000), AfterValidator(_printable)
]
Instant = Annotated[AwareDatetime, BeforeValidator(_written_out), AfterValidator(_plausible)]
Day = Annotated[date, BeforeValidator(_written_out), AfterValidator(_plausible)]
Money = Annotated[
    str, Field(pattern=r"^-?[0-9]+\.[0-9]{2}$", description="Euros, with two decimals.", examples=["287.16"])
]


def euros(amount_cents: int) -> str:
    whole, cents = divmod(abs(amount_cents), 100)
    return f"{'-' if amount_cents < 0 else ''}{whole}.{cents:02d}"
