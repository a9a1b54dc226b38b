"""An hour's games, estimated. They answer the same questions as those of `app.engine.exact`."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from app.engine.arrays import Floats
from app.engine.capability import limit_terms_mw, needed_mw, without_slack_limits
from app.engine.choices import AllocationRule
from app.engine.coalitions import membership
from app.engine.estimates.dual_prices import at_dual_prices_mw
from app.engine.estimates.examined import Examined
from app.engine.estimates.restricted import RestrictedGame
from app.engine.estimates.sampling import sample_shapley
from app.engine.estimates.stabilise import PRECISION, stabilise
from app.engine.fleet import Availability
from app.engine.hour import Allocation, Hour

_SAMPLED = "This is an estimate: the Shapley value is sampled"
_STABILISED = f"{_SAMPLED}, then moved just enough to do the best for the least satisfied groups found."
_PRICED = (
    f"{_SAMPLED}, then moved to the most stable payoffs found, "
    "which pay each DER for what it gives in the pool's worst scenarios."
)


@dataclass(frozen=True)
class EstimatedGame:
    game: RestrictedGame
    seed: int
    has_dual_prices: bool = False

    def table_mw(self) -> Floats:
        return self.game.values_mw(membership(np.arange(1 << self.game.players), self.game.players) > 0)

    def standalone_mw(self) -> Floats:
        return self.game.standalone_mw

    def without_mw(self) -> Floats:
        return self.game.without_mw

    def allocate(self, rule: AllocationRule) -> Allocation:
        source = np.random.PCG64(self.seed)
        shapley_mw, half_interval_mw = sample_shapley(self.game, source)
        payoffs_mw, examined = shapley_mw, Examined(self.game, source)
        reason = _STABILISED if rule == "auto" else f"{_SAMPLED}."
        if rule == "auto" and self.game.players > 1:
            priced_mw = at_dual_prices_mw(self.game) if self.has_dual_prices else None
            payoffs_mw = stabilise(self.game, shapley_mw, examined, priced_mw)
            reason = _PRICED if payoffs_mw is priced_mw else reason
        return Allocation(
            "stabilised_shapley" if rule == "auto" else "shapley",
            reason,
            payoffs_mw,
            shapley_mw,
            *_stability(examined, payoffs_mw),
            convex=None,
            half_interval=half_interval_mw,
        )

    def stability(self, payoffs_mw: Floats) -> tuple[float, tuple[int, ...], bool]:
        return _stability(Examined(self.game, np.random.PCG64(self.seed)), payoffs_mw)


class EstimatedGames:
    def __init__(self, hour: Hour) -> None:
        self._hour = hour
        terms_mw = without_slack_limits(limit_terms_mw(hour.market, hour.units, hour.scenarios))
        self._forecast = RestrictedGame(hour.market, hour.probabilities, terms_mw)

    def plan(self) -> list[tuple[tuple[int, ...], float, float]]:
        """The pool's DVPPs: members, bid and expected reward."""
        together, alone = self._forecast.together, self._forecast.alone
        ders = range(self._forecast.players)
        if together.expected_mw[0] >= needed_mw(alone.expected_mw.sum()):  # a tie goes to the one DVPP
            return [(tuple(ders), float(together.bid_mw[0]), float(together.expected_mw[0]))]
        return [((der,), float(alone.bid_mw[der]), float(alone.expected_mw[der])) for der in ders]

    def forecast(self) -> EstimatedGame:
        linear = self._hour.market.penalty_basis == "shortfall" and self._forecast.total_mw > 0
        return EstimatedGame(self._forecast, self._hour.seed, has_dual_prices=linear)

    def worthless(self) -> EstimatedGame:
        nothing = np.zeros((1, 1, self._forecast.players))
        return EstimatedGame(RestrictedGame(self._hour.market, np.ones(1), nothing), self._hour.seed)

    def realized(
        self, actual: Availability, accepted_share: Mapping[str, float], total_mw: float
    ) -> EstimatedGame:
        hour = self._hour
        actual_mw = without_slack_limits(limit_terms_mw(hour.market, hour.units, actual, accepted_share))
        game = RestrictedGame(hour.market, hour.probabilities, self._forecast.terms_mw, actual_mw, total_mw)
        return EstimatedGame(game, hour.seed)


def _stability(examined: Examined, payoffs_mw: Floats) -> tuple[float, tuple[int, ...], bool]:
    if len(payoffs_mw) == 1:
        return 0.0, (), True
    excesses_mw = examined.search(payoffs_mw, thorough=True)
    excess_mw = float(excesses_mw.min())
    members = tuple(np.flatnonzero(examined.members(np.array([excesses_mw.argmin()]))).tolist())
    if abs(excess_mw) <= PRECISION * np.abs(payoffs_mw).sum():
        excess_mw = 0.0
    return excess_mw, members, excess_mw >= 0
