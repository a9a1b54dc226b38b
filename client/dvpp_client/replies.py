"""The fields of each reply that an operator needs. Settled money is `Decimal`; /docs describes each field."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from uuid import UUID

from pydantic import BaseModel, ConfigDict, Field


class Reply(BaseModel):
    """Further fields are kept in `model_extra`, and states are plain text, so a later service still reads."""

    model_config = ConfigDict(frozen=True, extra="allow")


class Owner(Reply):
    id: UUID
    name: str
    pool_id: UUID
    api_key: str = Field(repr=False)


class Der(Reply):
    id: UUID
    pool_id: UUID
    owner_id: UUID
    name: str
    kind: str
    rated_power_mw: float
    energy_mwh: float | None
    time_constant_s: float
    firm_share: float
    status: str


class HourValue(Reply):
    start: datetime
    power_mw: float
    energy_mwh: float | None


class Receipt(Reply):
    """How a post was read. A dry run has no `id`."""

    id: UUID | None
    hours: int
    start: datetime
    end: datetime
    form: str
    format: str
    unit: str
    timezone: str
    resolution: timedelta
    gaps: list[datetime]
    hours_after_gate: int
    notes: list[str]
    preview: list[HourValue]


class Duty(Reply):
    hour: int
    start: datetime
    provisional: bool
    role: str | None
    power_mw: float
    energy_mwh: float | None
    time_s: list[float]
    reference_mw: list[float]


class Amounts(Reply):
    payoff_eur: Decimal
    sanctions_eur: Decimal
    standalone_eur: Decimal
    fee_eur: Decimal
    net_eur: Decimal


class DayPayoff(Amounts):
    der_id: UUID
    name: str


class HourPayoff(Reply):
    der_id: UUID
    name: str
    payoff_eur: Decimal
    standalone_eur: Decimal


class SettledHour(Reply):
    hour: int
    start: datetime
    rule: str
    passed: bool | None
    total_eur: Decimal
    payoffs: list[HourPayoff]


class Settlement(Reply):
    day: date
    version: int
    reason: str
    total_eur: Decimal
    payoffs: list[DayPayoff]
    hours: list[SettledHour]


class SettledDay(Amounts):
    pool_id: UUID
    day: date
    version: int


class Explanation(Reply):
    hour: int
    start: datetime
    summary: str
    rule: str
    reason: str
    passed: bool | None
    bid_mw: float
    actual_mw: float | None
    payoff_eur: Decimal
    standalone_eur: Decimal
    pool_eur: Decimal
    pool_without_eur: Decimal


class StatementLine(DayPayoff):
    kind: str
    day: date
    version: int


class Statement(Amounts):
    month: str
    closed_at: datetime | None
    adjustments_eur: Decimal
    lines: list[StatementLine]


class Dispute(Reply):
    id: UUID
    day: date
    status: str
    message: str
    answer: str | None
    upheld: bool | None
