"""Stability over a period: would any coalition have earned more alone, with all hours added up?"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.engine.arrays import Floats
from app.engine.choices import MAX_TABLE_DERS
from app.engine.coalitions import members_of, subset_sums
from app.engine.hour import Outcome
from app.engine.money import to_cents


@dataclass(frozen=True)
class Excesses:
    """What coalitions were paid in one game, less what they would have earned alone. Not rounded to cents."""

    alone_eur: Floats  # of each DER
    without_eur: Floats  # of all but each DER
    table_eur: Floats | None  # of every coalition, by bitmask

    @classmethod
    def of(cls, outcome: Outcome, price_eur_per_mw: float) -> "Excesses":
        payoffs_mw, values_mw = outcome.allocation.payoffs, outcome.values_mw
        return cls(
            (payoffs_mw - outcome.standalone_mw) * price_eur_per_mw,
            (payoffs_mw.sum() - payoffs_mw - outcome.without_mw) * price_eur_per_mw,
            None if values_mw is None else (subset_sums(payoffs_mw) - values_mw) * price_eur_per_mw,
        )


@dataclass(frozen=True)
class PeriodStability:
    coalitions_checked: int
    # Above MAX_TABLE_DERS, only each DER alone and the pool without each DER are checked.
    all_checked: bool
    coalitions_better_alone: int  # by a cent or more
    worst_excess_eur: float | None  # below 0, `worst_members` would have earned that much more alone
    worst_members: list[str]


class PeriodCore:
    """Adds up games among changing DERs. In each, a coalition is worth what its members who played were."""

    def __init__(self) -> None:
        self._alone_eur: dict[str, float] = defaultdict(float)  # its order gives each DER its bit
        self._without_eur: dict[str, float] = defaultdict(float)
        self._table_eur: Floats | None = np.zeros(1)

    def add(self, ders: Sequence[str], excesses: Excesses) -> None:
        for der, alone, without in zip(ders, excesses.alone_eur, excesses.without_eur, strict=True):
            self._alone_eur[der] += alone
            self._without_eur[der] += without
        if self._table_eur is None or excesses.table_eur is None or len(self._alone_eur) > MAX_TABLE_DERS:
            self._table_eur = None
            return
        bits = {der: 1 << place for place, der in enumerate(ders)}
        in_game = subset_sums(np.array([bits.get(der, 0) for der in self._alone_eur], dtype=np.int64))
        so_far_eur = np.tile(self._table_eur, len(in_game) // len(self._table_eur))
        self._table_eur = so_far_eur + excesses.table_eur[in_game]

    def result(self) -> PeriodStability:
        ders = list(self._alone_eur)
        if self._table_eur is not None:
            excesses_eur = self._table_eur[1:-1].tolist()
        else:
            excesses_eur = [*self._alone_eur.values(), *self._without_eur.values()]
        cents = [to_cents(amount) for amount in excesses_eur]
        if not cents:
            return PeriodStability(0, True, 0, None, [])
        worst = cents.index(min(cents))
        if self._table_eur is not None:
            members = [ders[place] for place in members_of(worst + 1)]
        elif worst < len(ders):
            members = [ders[worst]]
        else:
            members = [der for der in ders if der != ders[worst - len(ders)]]
        better_alone = sum(amount < 0 for amount in cents)
        return PeriodStability(
            len(cents), self._table_eur is not None, better_alone, cents[worst] / 100, members
        )
