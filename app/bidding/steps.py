"""The two computations of the bid job: each hour's offers, and then each game's forecast."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.bidding import partitions
from app.bidding.frozen import FrozenPool
from app.bidding.games import load_game
from app.bidding.models import BidHour, BidRun, ForecastHour, PlannedHour
from app.bidding.runs import FrozenHour
from app.bidding.stored import NO_PLAYERS, OFFERS, outcome_columns
from app.offers.sides import hour_of

Computation = Callable[[], dict[str, Any]]
_PARTITIONS = "partitions"  # beside a result's columns: those that it found on the way, by side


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

    def store(self, session: Session, rows: list[dict[str, Any]], now: datetime) -> None:
        for row in rows:
            partitions.keep(session, row["id"], row.pop(_PARTITIONS, {}), now)
        if rows:
            session.execute(insert(self.table).values(rows).on_conflict_do_nothing())


def _prepare_plan(session: Session, bid_hour_id: UUID) -> Computation:
    from app.engine.play import RecentlyPlayed
    from app.offers.plan import plan_offers

    row = session.get_one(BidHour, bid_hour_id)
    run = session.get_one(BidRun, row.run_id)
    frozen = FrozenHour(run, FrozenPool.of(run), row)
    hour, terms = frozen.engine_hour(), frozen.pool.terms(row.holding_costs_eur_per_mw)

    def compute() -> dict[str, Any]:
        play = RecentlyPlayed()
        offers = plan_offers(hour, frozen.pool.settings.market, terms, frozen.outlook, play)
        sides = {offer.side: hour_of(hour, offer, offer.steps[0].members) for offer in offers if offer.steps}
        kept = {
            side: partitions.packed(play(own)) for side, own in sides.items() if partitions.worth_keeping(own)
        }
        return {"offers": OFFERS.dump_python(offers, mode="json"), _PARTITIONS: kept}

    return compute


def _prepare_forecast(session: Session, game_id: UUID) -> Computation:
    game = load_game(session, game_id, {})
    played = partitions.played_hour(session, game) if game.game.players else None
    return lambda: outcome_columns(played.forecast() if played else NO_PLAYERS)


PLAN = Step("plan", PlannedHour, _prepare_plan)
FORECAST = Step("forecast", ForecastHour, _prepare_forecast)
