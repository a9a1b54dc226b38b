"""An hour's games with every coalition worked out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.engine.allocation import allocate, rounding_tolerance, smallest_excess
from app.engine.arrays import Floats
from app.engine.bids import Bidder, Bids, reward_mw
from app.engine.capability import limit_terms_mw, without_slack_limits
from app.engine.choices import AllocationRule
from app.engine.coalitions import members_of, player_count, singletons, subset_sums
from app.engine.fleet import Availability
from app.engine.hour import Allocation, Hour
from app.engine.kernel import kernel
from app.engine.partition import Partitions, best_partitions, unsplit

_LOW_DERS = 8
_BLOCK_CELLS = 1 << 17  # capabilities at a time, so that memory does not grow with the scenarios
_CONVEXITY_SLACK_STEPS = 2


@dataclass(frozen=True)
class ExactGame:
    values_mw: Floats
    convexity_slack_mw: float

    def table_mw(self) -> Floats:
        return self.values_mw

    def standalone_mw(self) -> Floats:
        return self.values_mw[singletons(player_count(self.values_mw))]

    def without_mw(self) -> Floats:
        return self.values_mw[::-1][singletons(player_count(self.values_mw))]

    def allocate(self, rule: AllocationRule) -> Allocation:
        return allocate(self.values_mw, rule, convexity_slack=self.convexity_slack_mw)

    def stability(self, payoffs_mw: Floats) -> tuple[float, tuple[int, ...], bool]:
        excess_mw, members = smallest_excess(self.values_mw, payoffs_mw)
        return excess_mw, members, excess_mw >= -rounding_tolerance(self.values_mw)


class ExactGames:
    def __init__(self, hour: Hour) -> None:
        self._hour = hour
        self._slack_mw = _CONVEXITY_SLACK_STEPS * hour.market.step_mw

    def plan(self) -> list[tuple[tuple[int, ...], float, float]]:
        """The pool's DVPPs: members, bid and expected reward."""
        if self._never_splits:  # so no other coalition need be looked at
            hour = self._hour
            terms_mw = limit_terms_mw(hour.market, hour.units, hour.scenarios)
            best = Bidder(hour.market, hour.probabilities).best(
                terms_mw.sum(axis=2, keepdims=True).min(axis=0)
            )
            return [(tuple(range(len(hour.units))), float(best.bid_mw[0]), float(best.expected_mw[0]))]
        bids = self._bids
        return [
            (members_of(mask), float(bids.bid_mw[mask]), float(bids.expected_mw[mask]))
            for mask in self.partitions.dvpps(len(bids.bid_mw) - 1)
        ]

    def forecast(self) -> ExactGame:
        return ExactGame(self.partitions.totals(self._bids.expected_mw), self._slack_mw)

    def worthless(self) -> ExactGame:
        return ExactGame(np.zeros(1 << len(self._hour.units)), self._slack_mw)

    def realized(
        self, actual: Availability, accepted_share: Mapping[str, float], total_mw: float
    ) -> ExactGame:
        as_scenario = Availability(actual.power_mw[None], actual.energy_mwh[None])
        market, bids_mw, totals = self._hour.market, self._bids.bid_mw, self.partitions.totals
        capability_mw = np.empty(len(bids_mw))
        for block, capability in _capabilities(self._hour, as_scenario, accepted_share):
            capability_mw[block] = capability[0]
        if self._hour.judged_as_one and not self._never_splits:
            values_mw = reward_mw(market, totals(bids_mw), totals(capability_mw * (bids_mw > 0)))
        else:
            values_mw = totals(reward_mw(market, bids_mw, capability_mw))
        values_mw[-1] = total_mw
        return ExactGame(values_mw, self._slack_mw)

    @cached_property
    def _bids(self) -> Bids:
        return all_bids(self._hour)

    @property
    def _never_splits(self) -> bool:
        """Two DVPPs that add up their bids then fall short by no more than they do apart."""
        return self._hour.controller == "adaptive" and self._hour.market.penalty_basis == "shortfall"

    @cached_property
    def partitions(self) -> Partitions:
        if self._never_splits:
            return unsplit(1 << len(self._hour.units))
        return best_partitions(self._bids, superadditive=self._hour.controller == "adaptive")


def all_bids(hour: Hour) -> Bids:
    """Each coalition's best bid as one DVPP, by mask."""
    bidder, count = Bidder(hour.market, hour.probabilities), 1 << len(hour.units)
    bids = Bids(np.empty(count), np.empty(count), np.empty(count, dtype=np.int64))
    for block, capability in _capabilities(hour, hour.scenarios, None):
        best = bidder.best(capability)
        bids.bid_mw[block], bids.expected_mw[block] = best.bid_mw, best.expected_mw
        bids.failures[block] = best.failures
    return bids


def _capabilities(
    hour: Hour, scenarios: Availability, accepted_share: Mapping[str, float] | None
) -> Iterator[tuple[slice, Floats]]:
    """Blocks of masks, each with its capabilities of shape (scenarios, masks)."""
    if hour.controller == "fixed_filters":
        from app.engine.control.fixed_filters import capability_table

        yield slice(None), capability_table(hour.market, hour.units, scenarios, accepted_share).T
        return
    terms = without_slack_limits(limit_terms_mw(hour.market, hour.units, scenarios, accepted_share))
    low, high = subset_sums(terms[..., :_LOW_DERS]), subset_sums(terms[..., _LOW_DERS:])
    width, rows = low.shape[2], max(1, _BLOCK_CELLS // low[0].size)
    for start in range(0, high.shape[2], rows):
        stop = min(start + rows, high.shape[2])
        yield slice(start * width, stop * width), _least_limit(low, high, start, stop)


@kernel
def _least_limit(low: Floats, high: Floats, start: int, stop: int) -> Floats:
    """A coalition's limit is that of its low bits plus that of its high bits."""
    limits, scenarios, width = low.shape
    capability = np.empty((scenarios, (stop - start) * width))
    for k in range(scenarios):
        for row in range(stop - start):
            least = capability[k, row * width : (row + 1) * width]
            for c in range(width):
                least[c] = np.inf
            for limit in range(limits):
                own, rest = low[limit, k], high[limit, k, start + row]
                for c in range(width):
                    total = own[c] + rest
                    least[c] = total if total < least[c] else least[c]
    return capability
