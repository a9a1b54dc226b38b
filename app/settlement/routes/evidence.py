"""Routes that explain a settlement, and prove it."""

from typing import Annotated
from uuid import UUID

from fastapi import Query, Response

from app.bidding.schemas import SideInQuery
from app.platform.paging import Page
from app.platform.web import DayInPath, DayInQuery, Db, FirstDay, HourInPath, LastDay, make_router
from app.registry.auth import Who
from app.registry.ders import MAX_DERS_PER_POOL
from app.settlement import explanation, export, fairness, hours
from app.settlement.routes.settlements import Version
from app.settlement.schemas.explanations import Explanation
from app.settlement.schemas.fairness import CriteriaOut
from app.settlement.schemas.hours import CoalitionOut, HourOut
from app.settlement.schemas.proof import DayFile

router = make_router("Evidence")


@router.get("/ders/{der_id}/explanations")
def explain_payoffs(
    der_id: UUID,
    day: DayInQuery,
    session: Db,
    caller: Who,
    hour: Annotated[int | None, Query(ge=0, le=24, description="All of the day's unless given.")] = None,
    version: Version = None,
) -> Page[Explanation]:
    """Why this amount, for each hour. For its owner and staff."""
    return explanation.explain(session, caller, der_id, day, hour, version)


@router.get("/pools/{pool_id}/days/{day}/hours/{hour}")
def get_hour(
    pool_id: UUID,
    day: DayInPath,
    hour: HourInPath,
    session: Db,
    caller: Who,
    side: SideInQuery = "up",
    game: Annotated[int, Query(ge=0, description="From 0, where the side has several.")] = 0,
) -> HourOut:
    """Staff only. The DVPPs and both games, with the Shapley value beside the nucleolus."""
    return hours.describe_hour(session, caller, pool_id, day, hour, side, game)


@router.get("/pools/{pool_id}/days/{day}/hours/{hour}/coalition-value")
def get_coalition_value(
    pool_id: UUID,
    day: DayInPath,
    hour: HourInPath,
    der_id: Annotated[
        list[UUID], Query(min_length=1, max_length=MAX_DERS_PER_POOL, description="Once for each member.")
    ],
    session: Db,
    caller: Who,
    side: SideInQuery = "up",
) -> CoalitionOut:
    """Staff only. Recomputed from the frozen inputs, so it works for a pool of any size."""
    return hours.value_coalition(session, caller, pool_id, day, hour, der_id, side)


@router.get("/pools/{pool_id}/days/{day}/export")
def export_day(
    pool_id: UUID, day: DayInPath, session: Db, caller: Who, response: Response, version: Version = None
) -> DayFile:
    """Staff only. One file with the inputs, settings and engine version, for `dvpp verify`."""
    file = export.export_day(session, caller, pool_id, day, version)
    response.headers["Content-Disposition"] = f'attachment; filename="day-{day}-v{file.version}.json"'
    return file


@router.get("/pools/{pool_id}/criteria")
def measure_criteria(
    pool_id: UUID, session: Db, caller: Who, first_day: FirstDay = None, last_day: LastDay = None
) -> CriteriaOut:
    """Staff only. The paper's criteria C1, C3, C4 and C5 on the settled days of a period."""
    return fairness.measure_pool(session, caller, pool_id, first_day, last_day)
