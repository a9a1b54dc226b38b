"""A DER's money for a day or a period, in cents."""

from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple, Self

from app.platform.schemas import euros


class Amounts(NamedTuple):
    """The fields are named as the ledger's columns."""

    payoff_cents: int = 0
    sanction_cents: int = 0  # the part of the payoff from hours in which it was below 0
    standalone_cents: int = 0
    fee_cents: int = 0
    holding_cost_cents: int = 0  # the owner's own, which moves no money
    standalone_cost_cents: int = 0  # the part of it from games in which the DER would have bid alone too

    @classmethod
    def of_day(
        cls,
        payoff_cents: Iterable[int],
        standalone_cents: Iterable[int],
        fee_percent: Decimal,
        holding_cost_cents: Iterable[int] = (),
        standalone_cost_cents: Iterable[int] = (),
    ) -> Self:
        """From a DER's hours. The fee falls on the day's payoff, and a day that lost money bears none."""
        hourly = list(payoff_cents)
        fee = (max(sum(hourly), 0) * fee_percent / 100).to_integral_value(ROUND_HALF_UP)
        sanctions = sum(min(cents, 0) for cents in hourly)
        costs = sum(holding_cost_cents), sum(standalone_cost_cents)
        return cls(sum(hourly), sanctions, sum(standalone_cents), int(fee), *costs)

    @classmethod
    def total(cls, parts: Iterable["Amounts"]) -> Self:
        return cls(*map(sum, zip(*parts, strict=True)))

    def less(self, other: "Amounts") -> "Amounts":
        return Amounts(*(mine - theirs for mine, theirs in zip(self, other, strict=True)))

    def in_euros(self) -> dict[str, str]:
        """The fields of `AmountsOut`."""
        net_cents = self.payoff_cents - self.fee_cents
        kept_cents = net_cents - self.holding_cost_cents
        kept_alone_cents = self.standalone_cents - self.standalone_cost_cents
        return {
            "payoff_eur": euros(self.payoff_cents),
            "sanctions_eur": euros(self.sanction_cents),
            "standalone_eur": euros(self.standalone_cents),
            "fee_eur": euros(self.fee_cents),
            "net_eur": euros(net_cents),
            "holding_cost_eur": euros(self.holding_cost_cents),
            "surplus_eur": euros(self.payoff_cents - self.holding_cost_cents),
            "net_surplus_eur": euros(kept_cents),
            "standalone_surplus_eur": euros(kept_alone_cents),
            "gain_eur": euros(kept_cents - kept_alone_cents),
        }
