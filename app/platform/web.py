"""What every router is made from."""

from collections.abc import Iterator
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Depends, Path, Query
from sqlalchemy.orm import Session

from app.platform import clock
from app.platform.database import transaction
from app.platform.schemas import Day


def make_router(tag: str) -> APIRouter:
    """A router under /v1. A route's function name is its operation id, so that name is public."""
    return APIRouter(prefix="/v1", tags=[tag], generate_unique_id_function=lambda route: route.name)


def _request_session() -> Iterator[Session]:
    with transaction() as session:
        yield session


async def _request_time() -> datetime:
    return clock.now()


# With this scope the commit comes before the reply, so that nothing acknowledged can be lost.
Db = Annotated[Session, Depends(_request_session, scope="function")]
Now = Annotated[datetime, Depends(_request_time)]
DayInPath = Annotated[Day, Path(description="The delivery day, in CET/CEST.", examples=["2025-04-12"])]
HourInPath = Annotated[int, Path(ge=0, le=24, description="The hour's place in the delivery day, from 0.")]
FirstDay = Annotated[Day | None, Query(alias="from", description="The period's first delivery day.")]
LastDay = Annotated[Day | None, Query(alias="to", description="Its last, which is included.")]
DayInQuery = Annotated[Day, Query(description="The delivery day, in CET/CEST.", examples=["2025-04-12"])]
