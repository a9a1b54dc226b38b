"""What a pool offers on one side of an hour. It is plain data, and holds all that settling the side needs."""

from dataclasses import dataclass, field
from typing import Literal

from app.engine.choices import Side
from app.engine.hour import Dvpp

LeftOut = Literal["not_allowed", "no_spot", "nothing_firm", "other_side", "below_minimum"]

LEFT_OUT_IN_WORDS: dict[LeftOut, str] = {
    "not_allowed": "Its owner does not allow this direction.",
    "no_spot": "Its holding cost follows the spot price, and none is known.",
    "nothing_firm": "Holding reserve costs it money, and it cannot be sure to deliver any.",
    "other_side": "It is expected to earn more in the other direction.",
    "below_minimum": "At its ask, it adds less than the market's smallest bid.",
}


@dataclass(frozen=True)
class Position:
    """One DER on one side."""

    ask_eur_per_mw: float | None = 0.0  # 0 where the pool does not price by cost; None where it has none
    left_out: LeftOut | None = None  # None for a member of a step
    power_share: float = 1.0  # of its available power; less for a store that serves both sides
    holding_cost_eur_per_mw: float | None = None  # None where it is not known
    capacity_mwh: float | None = None  # of a store


@dataclass(frozen=True)
class Step:
    """The pool of all DERs that ask no more than a price."""

    price_eur_per_mw: float
    members: tuple[int, ...]  # indexes into the pool's DERs, with those of the cheaper steps
    dvpps: tuple[Dvpp, ...]  # their members are indexes into the pool's DERs too

    @property
    def bid_mw(self) -> float:
        """With the cheaper steps."""
        return round(sum(dvpp.bid_mw for dvpp in self.dvpps), 9)


@dataclass(frozen=True)
class Bid:
    """What a step adds in one product. A document may have to split it."""

    step: int
    dvpp: int | None  # which of the step's DVPPs, under `whole_bid`; None where they are judged as one
    product: str
    mw: float
    price_eur_per_mw: float
    paired_with: str | None = None  # the product of the other part, which has the same step, DVPP and MW
    fallback: bool = False  # the second part of a pair: it offers only what the first leaves unbought


@dataclass(frozen=True)
class Offer:
    side: Side
    mix: dict[str, int]
    positions: tuple[Position, ...]  # one for each of the pool's DERs
    steps: tuple[Step, ...]  # the cheapest first; none if no DER is offered
    bids: tuple[Bid, ...]  # a pair's second part comes right after its first
    pairs: dict[str, str] = field(default_factory=dict)  # by product of the mix, the one that it passes to

    @property
    def products(self) -> list[str]:
        return list(dict.fromkeys([*self.mix, *self.pairs.values()]))

    @property
    def bid_mw(self) -> float:
        """The most that can be sold."""
        return self.steps[-1].bid_mw if self.steps else 0.0

    def step_of(self, der: int) -> int | None:
        """The cheapest step that holds the DER."""
        return next((number for number, step in enumerate(self.steps) if der in step.members), None)
