"""From played games to cents, and from games to hours and days. Lists follow the day's roster of DERs."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple, Self

from app.bidding.frozen import FrozenDer, FrozenPool
from app.engine.fleet import Availability
from app.engine.hour import Outcome
from app.offers.clearing import Game
from app.offers.earnings import earnings
from app.offers.offer import Offer
from app.settlement.amounts import Amounts
from app.settlement.models import SettlementHour


class Cents(NamedTuple):
    """Of a game or an hour. The fields are named as the columns of `SettlementHour`."""

    payoff_cents: list[int]
    standalone_cents: list[int]
    holding_cost_cents: list[int]
    standalone_cost_cents: list[int]

    @classmethod
    def of_row(cls, row: SettlementHour) -> Self:
        """Release 1.0 knew no costs."""
        nothing = [0] * len(row.payoff_cents)
        costs = row.holding_cost_cents or nothing, row.standalone_cost_cents or nothing
        return cls(row.payoff_cents, row.standalone_cents, *costs)

    @classmethod
    def total(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        return cls(
            *([sum(of_der) for of_der in zip(*lists, strict=True)] for lists in zip(*parts, strict=True))
        )


def game_cents(
    roster: FrozenPool,
    run_ders: Sequence[FrozenDer],
    offer: Offer,
    game: Game,
    outcome: Outcome,
    price_eur_per_mw: float,
    actual: Availability,
) -> Cents:
    """A cost that is not known counts as 0. A DER that would have earned nothing alone would not have bid."""
    earned = earnings(offer, game, outcome, price_eur_per_mw, actual)
    cents = Cents(*([0] * len(roster.ders) for _ in Cents._fields))
    for player, alone_mw in zip(game.players, outcome.standalone_mw, strict=True):
        place, cost = roster.index_of[run_ders[player].id], earned.holding_cost_cents[player] or 0
        cents.payoff_cents[place] = earned.payoff_cents[player]
        cents.standalone_cents[place] = earned.standalone_cents[player]
        cents.holding_cost_cents[place] = cost
        cents.standalone_cost_cents[place] = cost if alone_mw else 0
    return cents


def by_hour(rows: Iterable[SettlementHour]) -> list[list[SettlementHour]]:
    """Of rows that are in order."""
    return [list(games) for _, games in groupby(rows, key=lambda row: row.hour)]


def hour_total(games: Sequence[SettlementHour]) -> Cents:
    return Cents.total([Cents.of_row(row) for row in games])


def day_amounts(roster: FrozenPool, hours: Sequence[Cents]) -> list[Amounts]:
    """Each DER's money for the day."""
    by_der = zip(*(zip(*lists, strict=True) for lists in zip(*hours, strict=True)), strict=True)
    return [
        Amounts.of_day(paid, alone, roster.settings.fee_percent, *costs) for paid, alone, *costs in by_der
    ]
