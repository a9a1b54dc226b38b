"""Statements, months and payouts."""

from datetime import date, datetime
from typing import Literal
from uuid import UUID

from pydantic import Field

from app.platform.schemas import Money, Reply
from app.settlement.schemas.disputes import DisputeOut
from app.settlement.schemas.settlements import AmountsOut

PayoutStatus = Literal["pay", "no_iban", "owes", "nothing"]
IbanFlag = Literal["first", "changed"]


class PayableOut(AmountsOut):
    simulated_apart: AmountsOut | None = Field(
        description="Once a pool has a real day, the money of its simulated days is here, and in no other "
        "amount. Null if there is none."
    )


class MonthOut(PayableOut):
    month: str = Field(examples=["2025-04"])
    closed_at: datetime | None = Field(description="Null while it is open.")


class StatementLine(AmountsOut):
    kind: Literal["payoff", "adjustment"] = Field(description="An adjustment is for a day of a closed month.")
    day: date
    version: int
    simulated: bool = Field(description="Its bids reached only the simulated market, which pays nothing.")
    der_id: UUID
    name: str


class StatementSummary(PayableOut):
    owner_id: UUID
    owner_name: str


class StatementOut(StatementSummary, MonthOut):
    owner_business_id: str | None
    pool_id: UUID
    pool_name: str
    generated: bool = Field(description="The pool's data is generated, as in the demo.")
    adjustments_eur: Money = Field(description="The part of the payoff that is for closed months.")
    lines: list[StatementLine] = Field(description="They add up to the statement's amounts.")
    simulated_lines: list[StatementLine] = Field(description="They add up to `simulated_apart`.")


class OpenItems(Reply):
    """What is settled or corrected after a closing goes into the next open month."""

    unsettled_days: list[date] = Field(description="They were bid, and would be booked in this month.")
    open_disputes: list[DisputeOut]


class Payment(Reply):
    owner_id: UUID
    owner_name: str
    business_id: str | None
    iban: str | None = Field(description="As it is now, so that one given after the closing counts.")
    iban_flag: IbanFlag | None = Field(
        description="It has been given for the `first` time, or `changed`, since the closing of the last "
        "month that paid this owner. Confirm it with the owner before you pay."
    )
    iban_changed_at: datetime | None
    iban_changed_by: str | None
    status: PayoutStatus = Field(
        description="`pay`; `no_iban`: money is due, but there is no account to pay it to; `owes`: the "
        "owner's month lost money, so invoice it; `nothing`: its net amount is 0."
    )
    net_eur: Money = Field(description="Of its statement.")
    pay_eur: Money = Field(description="The net amount if the status is `pay`, else 0.")


class PayoutOut(Reply):
    pool_id: UUID
    pool_name: str
    month: str = Field(examples=["2025-04"])
    simulated: bool = Field(description="It holds money from the simulated market, which nobody has paid in.")
    pay_eur: Money = Field(description="To be paid now.")
    held_eur: Money = Field(description="Due to owners who have no IBAN.")
    owed_eur: Money = Field(description="Owed by owners. It is not carried into the next month.")
    payments: list[Payment]
