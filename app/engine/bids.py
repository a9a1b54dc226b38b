"""The best bid b*(S) of many coalitions at once, and what a bid earns."""

from dataclasses import dataclass

import numpy as np

from app.engine.arrays import Floats, Ints
from app.engine.capability import RELATIVE_TOLERANCE, TOLERANCE_MW, needed_mw
from app.engine.kernel import kernel
from app.engine.market import Market

_TILE = 256  # coalitions at a time: the inner loops run over them, in vector registers and the L1 cache
_LAST_BIT = 62


@dataclass(frozen=True)
class Bids:
    """One entry for each coalition."""

    bid_mw: Floats
    expected_mw: Floats
    failures: Ints  # bit k: the bid fails in scenario k; negative if it fails in one that has no bit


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
        self._rules = (
            np.array(probabilities, dtype=np.float64),
            least_risk[:ranks],
            min(first_rank, ranks - 1) if shortfall else 0,
            shortfall,
            loss_factor,
            float(market.step_mw),
            float(market.smallest_bid_mw),
            TOLERANCE_MW,
            RELATIVE_TOLERANCE,
        )

    def best(self, capability_mw: Floats) -> Bids:
        """For capabilities of shape (scenarios, coalitions)."""
        count = capability_mw.shape[1]
        bids = Bids(np.zeros(count), np.zeros(count), np.zeros(count, dtype=np.int64))
        _best(np.ascontiguousarray(capability_mw), bids.bid_mw, bids.expected_mw, bids.failures, *self._rules)
        return bids


@kernel
def _best(
    capability: Floats,
    best_bids: Floats,
    best_rewards: Floats,
    all_failures: Ints,
    probabilities: Floats,
    least_risk: Floats,
    first_rank: int,
    shortfall: bool,
    loss_factor: float,
    step: float,
    smallest: float,
    tolerance: float,
    relative: float,
) -> None:
    lowest = np.empty((len(least_risk), _TILE))
    bid, needed, exposed = np.empty(_TILE), np.empty(_TILE), np.empty(_TILE)
    for start in range(0, capability.shape[1], _TILE):
        stop = min(start + _TILE, capability.shape[1])
        width = stop - start
        best_bid, best_reward = best_bids[start:stop], best_rewards[start:stop]
        _keep_lowest(capability, start, stop, lowest, exposed)
        for rank in range(first_rank, len(least_risk)):
            level = lowest[rank]
            at_best = 1.0 if shortfall else 1.0 - loss_factor * least_risk[rank]
            for steps_up in range(2 if shortfall and step > 0 else 1):
                hopeful = 0
                for c in range(width):
                    reach = level[c] * (1 + relative / 2) + tolerance
                    offer = (np.floor(reach / step) + steps_up) * step if step > 0 else level[c]
                    bid[c] = max(offer, smallest) if shortfall or reach >= smallest else 0.0
                    needed[c] = bid[c] * (1 - relative) - tolerance
                    exposed[c] = 0.0
                    hopeful += bid[c] * at_best > best_reward[c]
                if hopeful == 0:
                    continue
                for k in range(len(probabilities)):
                    row, probability = capability[k, start:stop], probabilities[k]
                    for c in range(width):
                        sanctioned = bid[c] - row[c] if shortfall else bid[c]
                        exposed[c] += probability * sanctioned if row[c] < needed[c] else 0.0
                for c in range(width):
                    reward = bid[c] - loss_factor * exposed[c]
                    better = reward > best_reward[c] + relative * bid[c] + tolerance
                    best_bid[c] = bid[c] if better else best_bid[c]
                    best_reward[c] = reward if better else best_reward[c]
        failures = all_failures[start:stop]
        for c in range(width):
            needed[c] = best_bid[c] * (1 - relative) - tolerance
        for k in range(len(probabilities)):
            row, bit = capability[k, start:stop], 1 << k if k <= _LAST_BIT else -1
            for c in range(width):
                failures[c] |= bit if row[c] < needed[c] else 0


@kernel
def _keep_lowest(capability: Floats, start: int, stop: int, lowest: Floats, carried: Floats) -> None:
    """Each coalition's lowest capabilities in ascending order, by an insertion sort without branches."""
    width = stop - start
    for k in range(len(capability)):
        row = capability[k, start:stop]
        for c in range(width):
            carried[c] = row[c]
        for rank in range(min(k, len(lowest))):
            kept = lowest[rank]
            for c in range(width):
                old, new = kept[c], carried[c]
                kept[c] = new if new < old else old
                carried[c] = old if new < old else new
        if k < len(lowest):
            for c in range(width):
                lowest[k, c] = carried[c]
