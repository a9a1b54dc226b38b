"""The two computations of a frozen hour: its bids, and then its forecast game."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.bidding.frozen import FrozenPool
from app.bidding.models import BidHour, BidRun, ForecastHour, PlannedHour
from app.bidding.runs import load_hour
from app.bidding.stored import dvpp_to_json, outcome_columns
from app.engine.hour import Hour
from app.engine.prices import prices_for_mix_choice

Computation = Callable[[], dict[str, Any]]


@dataclass(frozen=True)
class Step:
    """A computation for one hour, whose result is one row with the id of its input.

    `prepare` reads the input and returns the work, which needs no database and gives the other columns.
    """

    name: str
    table: Any
    prepare: Callable[[Session, UUID], Computation]

    def missing(self, session: Session, hour_ids: Sequence[UUID]) -> list[UUID]:
        """Those of the hours that have no result yet."""
        done = set(session.scalars(select(self.table.id).where(self.table.id.in_(hour_ids))))
        return [hour_id for hour_id in hour_ids if hour_id not in done]


def planned_hour(session: Session, bid_hour_id: UUID) -> tuple[Hour, PlannedHour]:
    row, planned = session.get_one(BidHour, bid_hour_id), session.get_one(PlannedHour, bid_hour_id)
    return load_hour(FrozenPool.of(session.get_one(BidRun, row.run_id)), row, planned.mix), planned


def _prepare_plan(session: Session, bid_hour_id: UUID) -> Computation:
    from app.engine.play import choose_mix, plan_bids

    row = session.get_one(BidHour, bid_hour_id)
    pool = FrozenPool.of(session.get_one(BidRun, row.run_id))
    hour, mixes = load_hour(pool, row, None), pool.settings.market.mixes
    prices = prices_for_mix_choice(
        row.expected_prices_eur_per_mw, pool.settings.market.offer_price_eur_per_mw
    )

    def compute() -> dict[str, Any]:
        chosen = choose_mix(hour, mixes, prices) if len(mixes) > 1 else hour
        return {"mix": dict(chosen.market.mix), "dvpps": [dvpp_to_json(dvpp) for dvpp in plan_bids(chosen)]}

    return compute


def _prepare_forecast(session: Session, bid_hour_id: UUID) -> Computation:
    from app.engine.play import forecast_outcome

    hour, _ = planned_hour(session, bid_hour_id)
    return lambda: outcome_columns(forecast_outcome(hour))


PLAN = Step("plan", PlannedHour, _prepare_plan)
FORECAST = Step("forecast", ForecastHour, _prepare_forecast)
