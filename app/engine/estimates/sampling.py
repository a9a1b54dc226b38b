"""The Shapley value from random orders of arrival, each paired with its reverse."""

import numpy as np
from numpy.typing import NDArray

from app.engine import lanes
from app.engine.arrays import Floats, Ints
from app.engine.estimates.restricted import RestrictedGame
from app.engine.estimates.walks import Terms, walk, walk_scratch_length
from app.engine.kernel import inner_kernel, kernel

_WANTED_HALF_INTERVAL = 0.005  # of the mean payoff
_FIRST_PAIRS = 1_000  # enough to meet the rare jumps at which a coalition starts to fail
_PAIRS, _ARRIVALS = 4_000, 800_000  # the budget is the larger: a small pool can afford more pairs
_WIDE_HALF_INTERVAL = 0.004  # of v(N)
_MOST_ARRIVALS = 4_000_000  # the budget while an interval is that wide
_ARRIVALS_AT_A_TIME = 1 << 16
_ORDERS_IN_A_WALK = lanes.WIDTH // 2  # so that its steps fill all lanes
_Z_95 = 1.959964


def sample_shapley(game: RestrictedGame, source: np.random.PCG64) -> tuple[Floats, Floats]:
    """The payoffs, and the half-widths of their 95% intervals.

    Every order shares out exactly v(N), so the mean does too. Twins pool their samples.
    """
    players, twins = game.players, game.twins
    sizes = np.bincount(twins)
    wanted_mw = _WANTED_HALF_INTERVAL * max(abs(game.total_mw), np.abs(game.standalone_mw).sum()) / players
    batch = max(1, _ARRIVALS_AT_A_TIME // players)
    sums, squares, pairs = np.zeros(len(sizes)), np.zeros(len(sizes)), 0
    while True:
        _accumulate(game.terms, random_orders(source, batch, players), twins, sizes, sums, squares)
        pairs += batch
        mean = sums / pairs
        half_interval = _Z_95 * np.sqrt(np.maximum(squares / pairs - mean**2, 0) / max(pairs - 1, 1))
        widest_mw = half_interval.max()
        precise = pairs >= _FIRST_PAIRS and widest_mw <= wanted_mw
        arrivals = _MOST_ARRIVALS if widest_mw > _WIDE_HALF_INTERVAL * abs(game.total_mw) else _ARRIVALS
        if precise or pairs >= max(_PAIRS, arrivals // players):
            return mean[twins], half_interval[twins]


def random_orders(source: np.random.PCG64, count: int, players: int) -> Ints:
    """Shuffled from raw bits, which unlike numpy's own shuffles are promised never to change."""
    return _shuffle(source.random_raw((count, players)))


@kernel
def _shuffle(bits: NDArray[np.uint64]) -> Ints:
    orders = np.zeros(bits.shape, dtype=np.int64)
    for row in range(len(bits)):
        for last in range(bits.shape[1]):
            place = np.int64(bits[row, last] >> np.uint64(24)) * (last + 1) >> 40
            orders[row, last] = orders[row, place]
            orders[row, place] = last
    return orders


@kernel
def _accumulate(terms: Terms, orders: Ints, twins: Ints, sizes: Ints, sums: Floats, squares: Floats) -> None:
    """Add one sample for each order and set of twins: its mean marginal contribution, there and in reverse.

    The DERs come in the order, and then go in it. That passes the coalitions of the reverse order, backwards.
    """
    players, added = len(twins), np.zeros(len(sizes))
    members, steps = np.zeros(players, dtype=np.bool_), np.empty(_ORDERS_IN_A_WALK * 2 * players, np.int64)
    values, totals = np.empty(len(steps)), lanes.aligned_zeros(terms.by_der[0].size)
    scratch = lanes.aligned_zeros(walk_scratch_length(terms))
    for first in range(0, len(orders), _ORDERS_IN_A_WALK):
        some = orders[first : first + _ORDERS_IN_A_WALK]
        for row in range(len(some)):
            for step in range(players):
                steps[2 * row * players + step] = steps[(2 * row + 1) * players + step] = some[row, step]
        walk(terms, members, totals, steps[: 2 * some.size], True, values, scratch)
        for row in range(len(some)):
            _add_marginals(values[2 * row * players :], some[row], twins, added)
            for twin in range(len(sizes)):
                sample = added[twin] / (2 * sizes[twin])
                sums[twin] += sample
                squares[twin] += sample * sample
                added[twin] = 0.0


@inner_kernel
def _add_marginals(values: Floats, order: Ints, twins: Ints, added: Floats) -> None:
    last, before = len(order) - 1, 0.0
    for step in range(len(order)):
        added[twins[order[step]]] += values[step] - before
        before = values[step]
    before = 0.0
    for step in range(last, -1, -1):
        added[twins[order[step]]] += values[last + step] - before
        before = values[last + step]
