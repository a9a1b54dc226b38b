"""The paper's criteria. C2 needs replays with other forecasts, so only the backtest measures it."""

from collections.abc import Mapping
from datetime import datetime
from typing import Self
from uuid import UUID

from pydantic import Field

from app.engine.choices import AppliedRule
from app.engine.criteria import Criteria, Fairness, Stability
from app.platform.schemas import Money, Reply, euros


class PeriodStabilityOut(Reply):
    """Would any group have earned more alone, with all hours of the period added up?"""

    coalitions_checked: int
    all_checked: bool = Field(
        description="false above 12 DERs: then only each DER alone and the pool without each DER are checked."
    )
    coalitions_better_alone: int
    worst_excess_eur: float | None = Field(
        description="The least that a group gained by the pool. Below 0, it would have done better alone."
    )
    worst_members: list[UUID] = Field(description="That group's DERs.")


class StabilityOut(Reply):
    """C1: does anyone do better outside the pool?"""

    hours_in_core: int
    worst_excess_eur: float | None = Field(
        description="Below 0, a group would have earned that much more alone."
    )
    worst_excess_start: datetime | None
    ders_below_standalone: list[UUID] = Field(description="Over the whole period.")
    period: PeriodStabilityOut


class RulesOut(Reply):
    """C4: how often does the Shapley value apply, and how far from it are the payoffs?"""

    hours_by_rule: dict[AppliedRule, int]
    shapley_hours: int
    nucleolus_in_core_hours: int
    nucleolus_outside_core_hours: int
    shapley_distance_eur: float = Field(
        description="The money that the Shapley value would have paid to others."
    )
    shapley_distance_share: float | None = Field(description="That, over the pool's gains and losses.")


class GameCriteria(Reply):
    stability: StabilityOut
    fairness: RulesOut

    @classmethod
    def of(cls, stability: Stability, fairness: Fairness) -> Self:
        return cls.model_validate({"stability": stability, "fairness": fairness})


class EfficiencyOut(Reply):
    """C3: is exactly the realized reward paid out?"""

    money_in_eur: Money
    money_out_eur: Money = Field(description="The sum of the ledger.")
    unbalanced_hours: int


class ConsistencyOut(Reply):
    """C5: does a DER get what was forecast?"""

    der_id: UUID
    name: str
    hours: int
    hours_below_standalone: int
    forecast_eur: Money
    realized_eur: Money
    standalone_forecast_eur: Money
    standalone_realized_eur: Money
    bias_eur_per_hour: float = Field(description="Realized less forecast.")
    bias_half_interval_eur_per_hour: float | None = Field(description="About 95%. Null under five days.")


class CriteriaOut(Reply):
    hours: int
    priced_hours: int = Field(
        description="Those in which something was sold. C1 and C4 count only these. "
        "An hour that was sold both upward and downward has two games, and counts twice."
    )
    forecast: GameCriteria
    realized: GameCriteria
    efficiency: EfficiencyOut
    consistency: list[ConsistencyOut]

    @classmethod
    def of(cls, criteria: Criteria, names: Mapping[str, str], booked_cents: int) -> Self:
        return cls(
            hours=criteria.hours,
            priced_hours=criteria.priced_hours,
            forecast=GameCriteria.of(criteria.forecast_stability, criteria.forecast_fairness),
            realized=GameCriteria.of(criteria.realized_stability, criteria.realized_fairness),
            efficiency=EfficiencyOut(
                money_in_eur=euros(criteria.efficiency.money_in_cents),
                money_out_eur=euros(booked_cents),
                unbalanced_hours=criteria.efficiency.unbalanced_hours,
            ),
            consistency=[
                ConsistencyOut(
                    der_id=UUID(der_id),
                    name=names[der_id],
                    hours=der.hours,
                    hours_below_standalone=criteria.realized_stability.hours_below_standalone.get(der_id, 0),
                    forecast_eur=euros(der.forecast_cents),
                    realized_eur=euros(der.realized_cents),
                    standalone_forecast_eur=euros(der.standalone_forecast_cents),
                    standalone_realized_eur=euros(der.standalone_realized_cents),
                    bias_eur_per_hour=der.bias_eur_per_hour,
                    bias_half_interval_eur_per_hour=der.bias_half_interval_eur_per_hour,
                )
                for der_id, der in criteria.consistency.items()
            ],
        )
