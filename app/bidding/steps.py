"""The two computations of the bid job: each hour's offers, and then each game's forecast."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.bidding.frozen import FrozenPool
from app.bidding.games import load_game
from app.bidding.models import BidHour, BidRun, ForecastHour, PlannedHour
from app.bidding.runs import FrozenHour
from app.bidding.stored import NO_PLAYERS, OFFERS, outcome_columns

Computation = Callable[[], dict[str, Any]]


@dataclass(frozen=True)
class Step:
    """A computation for one hour or game, whose result is one row with the id of its input.

    `prepare` reads the input and returns the work, which needs no database and gives the other columns.
    """

    name: str
    table: Any
    prepare: Callable[[Session, UUID], Computation]

    def missing(self, session: Session, input_ids: Sequence[UUID]) -> list[UUID]:
        """Those of the inputs that have no result yet."""
        done = set(session.scalars(select(self.table.id).where(self.table.id.in_(input_ids))))
        return [input_id for input_id in input_ids if input_id not in done]


def _prepare_plan(session: Session, bid_hour_id: UUID) -> Computation:
    from app.offers.plan import plan_offers

    row = session.get_one(BidHour, bid_hour_id)
    run = session.get_one(BidRun, row.run_id)
    frozen = FrozenHour(run, FrozenPool.of(run), row)
    terms = frozen.pool.terms(row.holding_costs_eur_per_mw)
    inputs = frozen.engine_hour(), frozen.pool.settings.market, terms, frozen.outlook
    return lambda: {"offers": OFFERS.dump_python(plan_offers(*inputs), mode="json")}


def _prepare_forecast(session: Session, game_id: UUID) -> Computation:
    from app.engine.play import forecast_outcome

    hour = load_game(session, game_id, {}).hour
    return lambda: outcome_columns(forecast_outcome(hour) if hour.units else NO_PLAYERS)


PLAN = Step("plan", PlannedHour, _prepare_plan)
FORECAST = Step("forecast", ForecastHour, _prepare_forecast)
