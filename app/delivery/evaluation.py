"""Tests every coalition's bid against what was really available."""

from typing import Any
from uuid import UUID

from pydantic import Field
from sqlalchemy.orm import Session

from app import __version__
from app.bidding.games import load_game
from app.bidding.partitions import played_hour
from app.bidding.steps import Computation, Step
from app.bidding.stored import NO_PLAYERS, outcome_columns, unpack_availability
from app.delivery.models import ActualHour, EvaluatedHour
from app.delivery.simulation import check_deliveries
from app.engine.fleet import Availability
from app.engine.hour import Evaluation
from app.platform.schemas import Reply


class DeliveryResult(Reply):
    """How one DVPP did."""

    passed: bool | None = Field(description="The test h, which decides its pay. Null if nothing was sold.")
    capability_mw: float | None = Field(description="The largest bid that it could have delivered.")
    reward_mw: float = Field(description="Times the hour's price, this is its reward or sanction.")
    simulation_passed: bool | None = Field(
        description="Whether its closed-loop response met the requirement."
    )
    simulation_margin_mw: float | None
    simulation_agrees: bool | None = Field(
        description="False if simulation and formula contradict each other."
    )


def actual_availability(row: ActualHour) -> Availability:
    return unpack_availability(row.power_mw, row.energy_mwh, (-1,))


def delivery_results(row: EvaluatedHour) -> list[DeliveryResult]:
    return [DeliveryResult.model_validate(stored) for stored in row.deliveries]


def _prepare(session: Session, actual_hour_id: UUID) -> Computation:
    row = session.get_one(ActualHour, actual_hour_id)
    game = load_game(session, row.game_id, row.accepted_share)
    hour, actual, submitted = game.hour, game.held(actual_availability(row)), game.game.dvpps
    played = played_hour(session, game) if hour.units else None

    def compute() -> dict[str, Any]:
        evaluation = (
            played.evaluate(actual, row.accepted_share, submitted) if played else Evaluation((), NO_PLAYERS)
        )
        checks = check_deliveries(hour, actual, row.accepted_share, evaluation.deliveries)
        results = [
            DeliveryResult(
                passed=None if delivery.capability_mw is None else delivery.passed,
                capability_mw=delivery.capability_mw,
                reward_mw=delivery.reward_mw,
                simulation_passed=check.passed if check else None,
                simulation_margin_mw=check.margin_mw if check else None,
                simulation_agrees=check.agrees if check else None,
            ).model_dump()
            for delivery, check in zip(evaluation.deliveries, checks, strict=True)
        ]
        return {"deliveries": results, "engine_version": __version__} | outcome_columns(evaluation.realized)

    return compute


EVALUATE = Step("evaluate", EvaluatedHour, _prepare)
