"""Routes that solve what they are sent. They answer at once, so they take less than the commands do."""

from typing import Annotated, Self

from fastapi import Query
from pydantic import ConfigDict, Field, model_validator

from app.engine.choices import GameRule
from app.platform.schemas import Name
from app.platform.web import make_router
from app.registry.auth import Who
from app.solve.inputs import GameInput, HourDer, HourInput
from app.solve.results import SolvedGame, SolvedHour

MAX_PLAYERS = 16
MAX_SIMULATIONS = 400  # coalitions × scenarios × mixes under fixed_filters: 4 DERs with 25 scenarios

router = make_router("Solve")

_HOUR = {
    "prices_eur_per_mw": {"ffr": 48.9, "fcr_d_up": 8.0},
    "ders": [
        {"name": "pv", "time_constant_s": 1.5, "scenarios_mw": [10.3, 11.3], "actual_mw": 11.5},
        {"name": "wind", "time_constant_s": 2, "scenarios_mw": [18.9, 17.9], "actual_mw": 21.6},
    ],
}
_GAME = {"players": ["pv", "wind", "battery"], "values": [263, 370, 632, 107, 401, 618, 939]}


class HourToSolve(HourInput):
    model_config = ConfigDict(json_schema_extra=lambda schema: schema.update(examples=[_HOUR]))

    ders: list[HourDer] = Field(min_length=1, max_length=MAX_PLAYERS)

    @model_validator(mode="after")
    def _is_quick(self) -> Self:
        simulations = (2 ** len(self.ders) - 1) * self.scenario_count * len(self.market.mixes)
        if self.controller == "fixed_filters" and simulations > MAX_SIMULATIONS:
            raise ValueError(
                f"fixed_filters would simulate {simulations} pairs of a coalition and a scenario, and this "
                f"route takes at most {MAX_SIMULATIONS}; use `dvpp solve`"
            )
        return self


class GameToSolve(GameInput):
    model_config = ConfigDict(json_schema_extra=lambda schema: schema.update(examples=[_GAME]))

    players: list[Name] = Field(min_length=1, max_length=MAX_PLAYERS)


@router.post("/solve/hour", response_model_exclude_none=True)
def solve_hour(
    body: HourToSolve,
    _caller: Who,
    simulate: Annotated[bool, Query(description="Add each DVPP's closed-loop response.")] = False,
) -> SolvedHour:
    """Bids, games and payoffs of one hour, as `dvpp solve`. Nothing is stored. Any role.

    At most 16 DERs and 200 scenarios. Under `fixed_filters`, coalitions × scenarios × mixes is at most 400.
    """
    from app.solve import service

    return service.solve_hour(body, simulate=simulate)


@router.post("/solve/game", response_model_exclude_none=True)
def solve_game(
    body: GameToSolve,
    _caller: Who,
    rule: Annotated[GameRule | None, Query(description="Replaces the body's rule.")] = None,
) -> SolvedGame:
    """The payoffs of one game of at most 16 players, as `dvpp allocate`. Nothing is stored. Any role."""
    from app.solve import service

    return service.solve_game(body, rule)
