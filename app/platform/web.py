"""What every router is made from."""

from collections.abc import Callable, Coroutine, Iterator
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.routing import APIRoute
from sqlalchemy.orm import Session

from app.platform import clock
from app.platform.bodies import JsonRequest
from app.platform.database import transaction
from app.platform.schemas import Day

# A request keeps its connection while it waits for a thread, and its thread while it waits for a connection.
# Fewer sessions than either the 20 connections or the 40 threads means that neither can starve the other,
# and leaves connections for short transactions beside a request's own. Further requests wait their turn.
MAX_SESSIONS = 16


class ApiRoute(APIRoute):
    @property
    def takes_files(self) -> bool:
        """Such a route reads its body itself, and describes it in `openapi_extra`."""
        return self.body_field is None and "requestBody" in (self.openapi_extra or {})

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        answer = super().get_route_handler()

        async def handle(request: Request) -> Response:
            if self.body_field is not None:
                request = JsonRequest(request)
                await request.parse()
            response = await answer(request)
            if last_step := getattr(request.state, "before_commit", None):
                await run_in_threadpool(last_step, response)
            return response

        return handle


def before_commit(request: Request, step: Callable[[Response], None]) -> None:
    """Run this on the finished reply of a request that succeeds, while its transaction is still open."""
    request.state.before_commit = step


def make_router(tag: str) -> APIRouter:
    """A router under /v1. A route's function name is its operation id, so that name is public."""
    return APIRouter(
        prefix="/v1", tags=[tag], route_class=ApiRoute, generate_unique_id_function=lambda route: route.name
    )


def _request_session() -> Iterator[Session]:
    with transaction() as session:
        yield session


async def _request_time() -> datetime:
    return clock.now()


# With this scope the commit comes before the reply, so that nothing acknowledged can be lost.
Db = Annotated[Session, Depends(_request_session, scope="function", max_concurrency=MAX_SESSIONS)]
Now = Annotated[datetime, Depends(_request_time)]
DayInPath = Annotated[Day, Path(description="The delivery day, in CET/CEST.", examples=["2025-04-12"])]
HourInPath = Annotated[int, Path(ge=0, le=24, description="The hour's place in the delivery day, from 0.")]
FirstDay = Annotated[Day | None, Query(alias="from", description="The period's first delivery day.")]
LastDay = Annotated[Day | None, Query(alias="to", description="Its last, which is included.")]
DayInQuery = Annotated[Day, Query(description="The delivery day, in CET/CEST.", examples=["2025-04-12"])]
