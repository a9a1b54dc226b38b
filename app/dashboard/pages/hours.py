"""One side of an hour: its offer, its response, its DVPPs and both games."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Query, Response

from app.bidding.runs import get_plan
from app.control.offer_curves import list_offers
from app.control.responses import list_responses
from app.control.schemas import OfferCurve
from app.dashboard.charts import power, reserve
from app.dashboard.listing import sliced
from app.dashboard.visit import SignedIn, Visit
from app.engine.choices import Side
from app.fingrid.calendar import day_hours
from app.platform.errors import NotFound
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
    side: Side = "up",
    game: Annotated[int, Query(ge=0)] = 0,
    dvpp: Annotated[int | None, Query(ge=0)] = None,
) -> Response:
    asked = (visit.session, visit.caller, visit.pool(pool_id).id, day, hour)
    described = describe_hour(*asked, side, game)
    games = [described.forecast, described.realized]
    shown = described.realized or described.forecast
    # Responses are numbered among the DVPPs that sold something.
    sold = [one for one in described.dvpps if one.result and one.result.passed is not None]
    simulated = next((one for one in sold if one.game == game and dvpp in (None, one.dvpp)), None)
    response, charts = None, []
    if simulated:
        response = list_responses(*asked, PageRequest(1, str(sold.index(simulated))), side=side).items[0]
        spans_s = sorted({min(power.OPENING_S, response.time_s[-1]), response.time_s[-1]})
        charts = [power.response(response, visit.colours.of, until_s) for until_s in spans_s]
    ders = shown.payoffs if shown else []
    bitmasks = range(1, len(shown.values_eur or []) + 1) if shown else range(0)
    coalitions = [_coalition(bitmask, ders, games) for bitmask in sorted(bitmasks, key=int.bit_count)]
    curve = _curve(visit, pool_id, day, hour, side)
    return visit.show(
        "hour",
        day=day,
        hour=described,
        last_hour=len(day_hours(day)) - 1,
        game=game,
        game_tabs=[(number, f"Game {number + 1}") for number in range(described.games)],
        curve=curve,
        curve_charts={
            product: chart
            for product in (curve.clearing_prices_eur_per_mw if curve else ())
            if curve and (chart := reserve.offer_curve(curve, product))
        },
        simulated=simulated,
        response=response,
        charts=charts,
        dvpps=sliced(visit, described.dvpps, "dvpps"),
        ders=ders,
        places=sliced(visit, range(len(ders)), name_of=lambda place: ders[place].name),
        coalitions=sliced(visit, coalitions, "coalitions"),
        chosen=value_coalition(*asked, der, side) if der else None,
    )


def _curve(visit: Visit, pool_id: UUID, day: date, hour: int, side: Side) -> OfferCurve | None:
    """None where all is offered at one price, which makes no curve, and on a withdrawn day."""
    market = get_plan(visit.session, visit.caller, pool_id, day).pool.settings.market
    if market.priced_by_cost or market.combination:
        with suppress(NotFound):
            curves = list_offers(visit.session, visit.caller, pool_id, day, visit.now).items
            return next((curve for curve in curves if (curve.hour, curve.side) == (hour, side)), None)
    return None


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
