"""The best bid b*(S) of many coalitions at once, and what a bid earns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.engine import lanes
from app.engine.arrays import Floats, Ints
from app.engine.capability import RELATIVE_TOLERANCE, TOLERANCE_MW, needed_mw
from app.engine.kernel import inner_kernel, kernel
from app.engine.lanes import WIDTH, Lanes, load, store, where
from app.engine.market import Market

_LAST_BIT = 62


@dataclass(frozen=True)
class Bids:
    """One entry for each coalition."""

    bid_mw: Floats
    expected_mw: Floats
    failures: Ints  # bit k: the bid fails in scenario k; negative if it fails in one that has no bit


class BidRules(NamedTuple):
    """The market and the scenarios, as kernels take them."""

    probabilities: Floats
    least_risk: Floats  # of a bid at the lowest capability, the second lowest, and so on while it may pay
    first_rank: int
    shortfall: bool
    loss_factor: float
    step_mw: float
    smallest_mw: float
    tolerance_mw: float = TOLERANCE_MW
    relative_tolerance: float = RELATIVE_TOLERANCE


def reward_mw(market: Market, bid_mw: Floats, capability_mw: Floats) -> Floats:
    """b if c ≥ b. Otherwise −q·b under `whole_bid`, and c − q·(b − c) under `shortfall`."""
    sanctioned_mw = bid_mw if market.penalty_basis == "whole_bid" else bid_mw - capability_mw
    return bid_mw - (capability_mw < needed_mw(bid_mw)) * (1 + market.penalty_factor) * sanctioned_mw


class Bidder:
    """Finds the valid bid of highest expected reward. Ties go to the smaller bid.

    Raising a bid pays only while it fails with a probability under 1/(1 + q), so the best one lies at one of
    the lowest few capabilities, rounded to a step.
    """

    def __init__(self, market: Market, probabilities: Floats) -> None:
        loss_factor = 1.0 + market.penalty_factor
        ascending = np.sort(probabilities)
        least_risk = np.concatenate([[0.0], np.cumsum(ascending)[:-1]])  # of a bid above r scenarios
        shortfall = market.penalty_basis == "shortfall"
        ranks = int(np.searchsorted(least_risk, 1 / loss_factor + 1e-12))
        first_rank = int(np.searchsorted(np.cumsum(ascending[::-1]), 1 / loss_factor - 1e-9))
        self.rules = BidRules(
            np.array(probabilities, dtype=np.float64),
            least_risk[:ranks],
            min(first_rank, ranks - 1) if shortfall else 0,
            shortfall,
            loss_factor,
            float(market.step_mw),
            float(market.smallest_bid_mw),
        )

    def best(self, capability_mw: Floats) -> Bids:
        """For capabilities of shape (scenarios, coalitions)."""
        return Bids(*_best(self.rules, np.ascontiguousarray(capability_mw)))


@inner_kernel
def needed(rules: BidRules, bid: Lanes) -> Lanes:
    """`needed_mw`, in a kernel."""
    return bid * (1 - rules.relative_tolerance) - rules.tolerance_mw


@inner_kernel
def reward(rules: BidRules, bid: Lanes, capability: Lanes) -> Lanes:
    """`reward_mw`, in a kernel."""
    sanctioned = bid - capability if rules.shortfall else bid
    return where(capability < needed(rules, bid), bid - sanctioned * rules.loss_factor, bid)


@inner_kernel
def best_of_eight(rules: BidRules, capability: Floats, scratch: Floats) -> tuple[Lanes, Lanes]:
    """The bids and expected rewards of eight coalitions, from their capabilities in each scenario in turn."""
    _sort_lowest(capability, len(rules.probabilities), len(rules.least_risk), scratch)
    best = lanes.spread(0.0), lanes.spread(0.0)
    # Two bids are tried at a time: the steps below and above a capability, or else those at two capabilities.
    both_steps, last_rank = rules.shortfall and rules.step_mw > 0, len(rules.least_risk) - 1
    for rank in range(rules.first_rank, last_rank + 1, 1 if both_steps else 2):
        low = _bid_at(rules, load(scratch, rank * WIDTH), 0.0)
        next_rank = rank if both_steps else min(rank + 1, last_rank)
        high = _bid_at(rules, load(scratch, next_rank * WIDTH), 1.0 if both_steps else 0.0)
        at_best = 1.0 if rules.shortfall else 1.0 - rules.loss_factor * rules.least_risk[rank]
        if lanes.count(high * at_best > best[1]) == 0:
            continue
        low_exposed = high_exposed = lanes.spread(0.0)
        for scenario in range(len(rules.probabilities)):
            capable, probability = load(capability, scenario * WIDTH), rules.probabilities[scenario]
            low_exposed = _exposed(rules, low, capable, probability, low_exposed)
            high_exposed = _exposed(rules, high, capable, probability, high_exposed)
        best = _better(rules, _better(rules, best, low, low_exposed), high, high_exposed)
    return best


@inner_kernel
def _bid_at(rules: BidRules, capability: Lanes, steps_up: float) -> Lanes:
    reach = capability * (1 + rules.relative_tolerance / 2) + rules.tolerance_mw
    offer = (
        (lanes.floor(reach / rules.step_mw) + steps_up) * rules.step_mw if rules.step_mw > 0 else capability
    )
    bid = lanes.greater(rules.smallest_mw, offer)
    return bid if rules.shortfall else where(reach >= rules.smallest_mw, bid, 0.0)


@inner_kernel
def _exposed(rules: BidRules, bid: Lanes, capability: Lanes, probability: float, so_far: Lanes) -> Lanes:
    """The expected MW under sanction, with one more scenario."""
    sanctioned = bid - capability if rules.shortfall else bid
    return where(capability < needed(rules, bid), so_far + sanctioned * probability, so_far)


@inner_kernel
def _better(rules: BidRules, best: tuple[Lanes, Lanes], bid: Lanes, exposed: Lanes) -> tuple[Lanes, Lanes]:
    expected = bid - exposed * rules.loss_factor
    better = expected > best[1] + bid * rules.relative_tolerance + rules.tolerance_mw
    return where(better, bid, best[0]), where(better, expected, best[1])


@inner_kernel
def scratch_length(rules: BidRules) -> int:
    return (len(rules.probabilities) + 3) * WIDTH


@inner_kernel
def _sort_lowest(capability: Floats, scenarios: int, ranks: int, ordered: Floats) -> None:
    """Put each coalition's lowest capabilities first, in ascending order.

    It is an insertion sort without branches. Each pass keeps four in registers, and hands on the others.
    """
    for rank in range(0, ranks, 4):
        first = second = third = fourth = lanes.spread(np.inf)
        for scenario in range(rank, scenarios):
            new = load(ordered if rank else capability, scenario * WIDTH)
            first, new = lanes.lesser(first, new), lanes.greater(first, new)
            second, new = lanes.lesser(second, new), lanes.greater(second, new)
            third, new = lanes.lesser(third, new), lanes.greater(third, new)
            fourth, new = lanes.lesser(fourth, new), lanes.greater(fourth, new)
            store(ordered, scenario * WIDTH, new)
        store(ordered, rank * WIDTH, first)
        store(ordered, (rank + 1) * WIDTH, second)
        store(ordered, (rank + 2) * WIDTH, third)
        store(ordered, (rank + 3) * WIDTH, fourth)


@kernel
def _best(rules: BidRules, capability: Floats) -> tuple[Floats, Floats, Ints]:
    scenarios, count = capability.shape
    bids, rewards, passing = np.empty(count + WIDTH), np.empty(count + WIDTH), np.empty(count + WIDTH)
    eight, scratch = lanes.aligned_zeros(scenarios * WIDTH), lanes.aligned_zeros(scratch_length(rules))
    for first in range(0, count, WIDTH):
        for scenario in range(scenarios):
            if first + WIDTH <= count:
                store(eight, scenario * WIDTH, load(capability, scenario * count + first))
            else:
                for lane in range(count - first):
                    eight[scenario * WIDTH + lane] = capability[scenario, first + lane]
        bid, expected = best_of_eight(rules, eight, scratch)
        store(bids, first, bid)
        store(rewards, first, expected)
        store(passing, first, needed(rules, bid))
    failures = np.zeros(count, dtype=np.int64)
    for scenario in range(scenarios):
        bit = 1 << scenario if scenario <= _LAST_BIT else -1
        for coalition in range(count):
            failures[coalition] |= bit if capability[scenario, coalition] < passing[coalition] else 0
    return bids[:count], rewards[:count], failures
