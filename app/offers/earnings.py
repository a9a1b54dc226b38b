"""From a played game to cents for each of the pool's DERs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from app.engine.fleet import Availability
from app.engine.hour import Outcome
from app.engine.money import hour_cents, to_cents
from app.offers.clearing import Game
from app.offers.offer import Offer
from app.offers.sides import held_by

Amount = TypeVar("Amount")


@dataclass(frozen=True)
class Earnings:
    """Of a game, or summed over games, sides and hours. Each tuple has a value for each of the pool's DERs.

    A DER that does not play holds nothing, so all of its amounts are 0. So is its stand-alone value, which
    says what a player would have got alone from the very same sale.
    """

    total_cents: int
    payoff_cents: tuple[int, ...]
    standalone_cents: tuple[int, ...]
    holding_cost_cents: tuple[int | None, ...]  # None if it was held at a cost that is not known

    @classmethod
    def nothing(cls, ders: int) -> "Earnings":
        return cls(0, (0,) * ders, (0,) * ders, (0,) * ders)

    def __add__(self, other: "Earnings") -> "Earnings":
        costs = zip(self.holding_cost_cents, other.holding_cost_cents, strict=True)
        return Earnings(
            self.total_cents + other.total_cents,
            tuple(map(sum, zip(self.payoff_cents, other.payoff_cents, strict=True))),
            tuple(map(sum, zip(self.standalone_cents, other.standalone_cents, strict=True))),
            tuple(None if own is None or more is None else own + more for own, more in costs),
        )

    @property
    def surplus_cents(self) -> tuple[int | None, ...]:
        paid = zip(self.payoff_cents, self.holding_cost_cents, strict=True)
        return tuple(None if cost is None else payoff - cost for payoff, cost in paid)


def earnings(
    offer: Offer, game: Game, outcome: Outcome, price_eur_per_mw: float, actual: Availability
) -> Earnings:
    """Of one game. The outcome is that of its players, and the actuals are those of the whole pool."""
    total_cents, payoff_cents, standalone_cents = hour_cents(outcome, price_eur_per_mw)
    held_mw = (held_by(offer, game.players, actual).power_mw * game.sold).tolist()
    costs = [offer.positions[der].holding_cost_eur_per_mw for der in game.players]
    cost_cents = [
        None if cost is None and mw else to_cents((cost or 0.0) * mw)
        for cost, mw in zip(costs, held_mw, strict=True)
    ]
    ders = len(offer.positions)
    return Earnings(
        total_cents,
        over_pool(game.players, payoff_cents, ders, 0),
        over_pool(game.players, standalone_cents, ders, 0),
        over_pool(game.players, cost_cents, ders, 0),
    )


def over_pool(
    players: Sequence[int], amounts: Sequence[Amount], ders: int, other: Amount
) -> tuple[Amount, ...]:
    """The players' amounts at their places among the pool's DERs."""
    by_der = dict(zip(players, amounts, strict=True))
    return tuple(by_der.get(der, other) for der in range(ders))
