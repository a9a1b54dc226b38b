"""A game too large for a table: a coalition is one DVPP or its members alone, and is valued on demand."""

from functools import cached_property

import numpy as np

from app.engine.arrays import Bools, Floats, Ints
from app.engine.bids import Bidder, reward_mw
from app.engine.capability import needed_mw
from app.engine.coalitions import exactly_summable
from app.engine.kernel import kernel
from app.engine.market import Market

_BLOCK_CELLS = 1 << 16  # capabilities at a time, to stay in the cache
_SIZE, _EXPECTED_ALONE, _EARNED_ALONE, _ACTUAL_LIMITS = 0, 1, 2, slice(3, None)


class RestrictedGame:
    """The forecast game; or, with the actual limits' terms and the pool's earnings, the realized one."""

    def __init__(
        self,
        market: Market,
        probabilities: Floats,
        terms_mw: Floats,  # (limits, scenarios, DERs)
        actual_terms_mw: Floats | None = None,  # (limits, DERs)
        earned_mw: float | None = None,
    ) -> None:
        self._market, self._earned_mw = market, earned_mw
        self._bidder = Bidder(market, probabilities)
        self.terms_mw = terms_mw
        _, self._scenarios, self.players = terms_mw.shape
        self.alone = self._bidder.best(terms_mw.min(axis=0))
        self.together = self._bidder.best(terms_mw.sum(axis=2, keepdims=True).min(axis=0))
        sums = [np.ones(self.players), self.alone.expected_mw]
        if actual_terms_mw is not None:
            sums += [reward_mw(market, self.alone.bid_mw, actual_terms_mw.min(axis=0)), *actual_terms_mw]
        self._realized = actual_terms_mw is not None
        # By DER, all that adds up over a coalition. One more DER stands for nobody.
        self._terms = np.pad(np.moveaxis(terms_mw, 2, 0), ((0, 1), (0, 0), (0, 0))).copy()
        self._others = np.pad(exactly_summable(np.array(sums)).T, ((0, 1), (0, 0))).copy()

    @cached_property
    def total_mw(self) -> float:
        return float(self.values_mw(np.ones((1, self.players), dtype=bool))[0])

    @cached_property
    def standalone_mw(self) -> Floats:
        return self.neighbours_mw(np.zeros((1, self.players), dtype=bool))[0, :]

    @cached_property
    def without_mw(self) -> Floats:
        return self.neighbours_mw(np.ones((1, self.players), dtype=bool))[0, :]

    @cached_property
    def twins(self) -> Ints:
        """A number for each DER, from 0 up, that it shares with the DERs that have the same data."""
        return np.unique(self._data(), axis=0, return_inverse=True)[1].ravel()

    @cached_property
    def idle(self) -> Bools:
        """The DERs with nothing to give, in any scenario or in fact."""
        return np.asarray(~self._data().any(axis=1))

    def values_mw(self, coalitions: Bools) -> Floats:
        """For coalitions of shape (coalitions, DERs)."""
        return self._walk(coalitions, np.full((len(coalitions), 1), self.players), onward=False)[:, 0]

    def neighbours_mw(self, coalitions: Bools) -> Floats:
        """Each coalition's value if one DER alone came or went: (coalitions, DERs)."""
        return self._walk(coalitions, np.tile(np.arange(self.players), (len(coalitions), 1)), onward=False)

    def paths_mw(self, coalitions: Bools, steps: Ints) -> Floats:
        """Each coalition's values as the DERs in its row of steps, all different, come or go in turn."""
        return self._walk(coalitions, steps, onward=True)

    def _data(self) -> Floats:
        return np.hstack([self._terms.reshape(self.players + 1, -1), self._others[:, _ACTUAL_LIMITS]])[:-1]

    def _walk(self, starts: Bools, steps: Ints, *, onward: bool) -> Floats:
        values_mw = np.empty(steps.shape)
        starts, steps = np.ascontiguousarray(starts), np.ascontiguousarray(steps)
        walks = max(1, _BLOCK_CELLS // (steps.shape[1] * self._scenarios))
        for first in range(0, len(steps), walks):
            block = slice(first, first + walks)
            capability, sums = _walk(self._terms, self._others, starts[block], steps[block], onward)
            values_mw[block] = self._values(capability, sums).reshape(-1, steps.shape[1])
        return values_mw

    def _values(self, capability: Floats, sums: Floats) -> Floats:
        bids = self._bidder.best(capability)
        together = stays_together(bids.expected_mw, sums[_EXPECTED_ALONE])
        if not self._realized:
            return np.where(together, bids.expected_mw, sums[_EXPECTED_ALONE])
        as_one_mw = reward_mw(self._market, bids.bid_mw, sums[_ACTUAL_LIMITS].min(axis=0))
        values_mw = np.where(together, as_one_mw, sums[_EARNED_ALONE])
        values_mw[sums[_SIZE] == self.players] = self._earned_mw
        return values_mw


def stays_together(as_one_mw: Floats, apart_mw: Floats) -> Bools:
    """A tie goes to the one DVPP."""
    return as_one_mw >= needed_mw(apart_mw)


@kernel
def _walk(terms: Floats, others: Floats, starts: Bools, steps: Ints, onward: bool) -> tuple[Floats, Floats]:
    """The capabilities (scenarios, coalitions) and other sums (sums, coalitions) of the coalitions visited.

    The terms lie on a binary grid, so a DER that goes leaves no rounding behind.
    """
    players, (_, limits, scenarios) = starts.shape[1], terms.shape
    capability, sums = np.empty((scenarios, steps.size)), np.empty((others.shape[1], steps.size))
    limit_sums, other_sums, least = np.empty((limits, scenarios)), np.empty(len(sums)), np.empty(scenarios)
    for walk in range(len(steps)):
        limit_sums[:], other_sums[:] = 0.0, 0.0
        for member in range(players):
            if starts[walk, member]:
                for limit in range(limits):
                    for k in range(scenarios):
                        limit_sums[limit, k] += terms[member, limit, k]
                for other in range(len(sums)):
                    other_sums[other] += others[member, other]
        for step in range(steps.shape[1]):
            sign = -1.0 if steps[walk, step] < players and starts[walk, steps[walk, step]] else 1.0
            # Unsigned, or numba checks each use for wrapping around.
            der, column = np.uint64(steps[walk, step]), np.uint64(walk * steps.shape[1] + step)
            for k in range(scenarios):
                least[k] = np.inf
            for limit in range(limits):
                for k in range(scenarios):
                    total = limit_sums[limit, k] + sign * terms[der, limit, k]
                    least[k] = total if total < least[k] else least[k]
                    if onward:
                        limit_sums[limit, k] = total
            for k in range(scenarios):
                capability[k, column] = least[k]
            for other in range(len(sums)):
                sums[other, column] = other_sums[other] + sign * others[der, other]
                if onward:
                    other_sums[other] = sums[other, column]
    return capability, sums
