"""One hour: its response, its DVPPs and both games."""

from dataclasses import dataclass
from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Query, Response

from app.control.responses import list_responses
from app.dashboard.charts import power
from app.dashboard.listing import sliced
from app.dashboard.visit import SignedIn
from app.fingrid.calendar import day_hours
from app.platform.paging import PageRequest
from app.platform.web import DayInPath, HourInPath
from app.settlement.hours import describe_hour, value_coalition
from app.settlement.schemas.hours import GameOut, GameShare

router = APIRouter()


@dataclass(frozen=True)
class _Coalition:
    members: list[GameShare]
    value_eur: list[float | None]  # in the forecast game, and in the realized one
    excess_eur: list[float | None]


@router.get("/pools/{pool_id}/days/{day}/hours/{hour}")
def hour_page(
    visit: SignedIn,
    pool_id: UUID,
    day: DayInPath,
    hour: HourInPath,
    der: Annotated[list[UUID], Query(default_factory=list)],
    dvpp: Annotated[int, Query(ge=0)] = 0,
) -> Response:
    asked = (visit.session, visit.caller, visit.pool(pool_id).id, day, hour)
    described = describe_hour(*asked)
    games = [described.forecast, described.realized]
    shown = described.realized or described.forecast
    response, charts = None, []
    if dvpp < len(described.dvpps) and (result := described.dvpps[dvpp].result) and result.passed is not None:
        response = list_responses(*asked, PageRequest(1, str(dvpp))).items[0]
        spans_s = sorted({min(power.OPENING_S, response.time_s[-1]), response.time_s[-1]})
        charts = [power.response(response, visit.colours.of, until_s) for until_s in spans_s]
    ders = shown.payoffs if shown else []
    bitmasks = range(1, len(shown.values_eur or []) + 1) if shown else range(0)
    coalitions = [_coalition(bitmask, ders, games) for bitmask in sorted(bitmasks, key=int.bit_count)]
    return visit.show(
        "hour",
        day=day,
        hour=described,
        last_hour=len(day_hours(day)) - 1,
        response=response,
        charts=charts,
        dvpps=sliced(visit, described.dvpps, "dvpps"),
        ders={share.der_id: share for share in ders},
        places=sliced(visit, range(len(ders)), name_of=lambda place: ders[place].name),
        coalitions=sliced(visit, coalitions, "coalitions"),
        chosen=value_coalition(*asked, der) if der else None,
    )


def _coalition(bitmask: int, ders: list[GameShare], games: list[GameOut | None]) -> _Coalition:
    places = [place for place in range(len(ders)) if bitmask >> place & 1]
    values = [game.values_eur[bitmask - 1] if game and game.values_eur else None for game in games]
    excesses = [
        sum(float(game.payoffs[place].payoff_eur) for place in places) - value
        if game and value is not None and len(places) < len(ders)
        else None
        for game, value in zip(games, values, strict=True)
    ]
    return _Coalition([ders[place] for place in places], values, excesses)
