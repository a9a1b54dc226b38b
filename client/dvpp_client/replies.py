"""The fields of each reply that an operator needs. Settled money is `Decimal`; /docs describes each field."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from uuid import UUID

from pydantic import BaseModel, ConfigDict, Field


class Reply(BaseModel):
    """Further fields are kept in `model_extra`, and states are plain text, so a later service still reads.

    A field with a default is one that a service of release 1.0.0 does not send.
    """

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
    meter_id: str | None = None
    holding_cost: float | str | None = None  # in €/MW for an hour, or "spot"
    sides: list[str] = ["up"]
    warnings: list[str] = []
    notices: list[str] = []  # the bids that a change comes too late to alter


class HourValue(Reply):
    start: datetime
    power_mw: float
    energy_mwh: float | None
    holding_cost_eur_per_mw: float | None = None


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
    warnings: list[str] = []


class DerReceipt(Reply):
    der_id: UUID
    name: str
    post_id: UUID | None
    hours: int
    unit: str
    gaps: list[datetime]
    hours_after_gate: int
    warnings: list[str]
    notes: list[str]


class PoolReceipt(Reply):
    """How a post for many DERs was read. A dry run has no `id`."""

    id: UUID | None
    start: datetime
    end: datetime
    format: str
    timezone: str
    ders: list[DerReceipt]
    unknown_ids: list[str]
    notes: list[str]


class Withdrawal(Reply):
    recorded_at: datetime
    reason: str | None


class Post(Reply):
    id: UUID
    series: str
    start: datetime
    end: datetime
    recorded_at: datetime
    posted_by: str
    upload_id: UUID | None = None
    withdrawal: Withdrawal | None = None


class Withdrawn(Reply):
    posts: list[Post]
    notes: list[str]


class Offer(Reply):
    """On what terms a DER was offered on one side of an hour. `taken` is None until the auction is over."""

    side: str = "up"
    holding_cost_eur_per_mw: float | None = None
    ask_eur_per_mw: float | None = None
    offered_at_eur_per_mw: float | None = None
    not_offered_because: str | None = None
    taken: bool | None = None


class Surplus(Reply):
    """The payoff less what holding the reserve cost the owner."""

    holding_cost_eur: Decimal | None = None
    surplus_eur: Decimal | None = None


class Duty(Offer):
    hour: int
    start: datetime
    provisional: bool
    role: str | None
    power_mw: float
    energy_mwh: float | None
    time_s: list[float]
    reference_mw: list[float]
    power_for_full_pay_mw: float | None = None
    products: list[str] = []
    duration_s: float | None = None
    has_duty_on_other_side: bool = False


class Amounts(Surplus):
    payoff_eur: Decimal
    sanctions_eur: Decimal
    standalone_eur: Decimal
    fee_eur: Decimal
    net_eur: Decimal
    net_surplus_eur: Decimal | None = None
    gain_eur: Decimal | None = None  # over acting alone


class DayPayoff(Amounts):
    der_id: UUID
    name: str


class HourPayoff(Surplus):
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


class SideExplanation(Offer, Surplus):
    summary: str
    cause: str
    payoff_eur: Decimal


class Explanation(Surplus):
    """Amounts cover both sides. The rule and the bid are those of the upward one."""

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
    sides: list[SideExplanation] = []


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
