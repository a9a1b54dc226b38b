"""Statements and months."""

from datetime import date, datetime
from typing import Literal
from uuid import UUID

from pydantic import Field

from app.platform.schemas import Money
from app.settlement.schemas.settlements import AmountsOut


class MonthOut(AmountsOut):
    month: str = Field(examples=["2025-04"])
    closed_at: datetime | None = Field(description="Null while it is open.")


class StatementLine(AmountsOut):
    kind: Literal["payoff", "adjustment"] = Field(description="An adjustment is for a day of a closed month.")
    day: date
    version: int
    simulated: bool = Field(description="Its bids reached only the simulated market, which pays nothing.")
    der_id: UUID
    name: str


class StatementSummary(AmountsOut):
    owner_id: UUID
    owner_name: str


class StatementOut(StatementSummary, MonthOut):
    pool_id: UUID
    pool_name: str
    generated: bool = Field(description="The pool's data is generated, as in the demo.")
    adjustments_eur: Money = Field(description="The part of the payoff that is for closed months.")
    lines: list[StatementLine]
