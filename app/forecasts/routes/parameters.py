"""Query parameters that the routes share."""

from typing import Annotated

from fastapi import Query
from pydantic import BeforeValidator

from app.platform.schemas import Instant


def _restore_plus(value: object) -> object:
    """An offset's "+" reaches us as a space, unless the client escapes it."""
    if isinstance(value, str) and "T" in value:
        return value.replace(" ", "+")
    return value


Days = Annotated[int, Query(ge=1, le=31, description="How many delivery days, from `day` on.")]
AsOf = Annotated[
    Instant | None,
    BeforeValidator(_restore_plus),
    Query(description="Show what was known at this instant.", examples=["2025-04-11T15:00:00Z"]),
]
