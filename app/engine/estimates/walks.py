"""The values of coalitions that differ by one DER at a time, which is where the estimates spend their time.

All that a value depends on is, like a capability, the least over some limits of a sum over the members. So
each DER has one row of terms for each limit, and a step adds its rows to the coalition's or takes them away.
The terms lie on a binary grid, so a DER that goes leaves no rounding behind.
"""

from typing import NamedTuple

import numpy as np

from app.engine import lanes
from app.engine.arrays import Bools, Floats, Ints
from app.engine.bids import BidRules, best_of_eight, needed, reward, scratch_length
from app.engine.kernel import inner_kernel, kernel
from app.engine.lanes import WIDTH, Lanes, lesser, load, store, where

# A row has a column for each scenario, and then these.
_EXPECTED_ALONE, _EARNED_ALONE, _ACTUAL, _SIZE = range(4)


class Terms(NamedTuple):
    rules: BidRules
    by_der: Floats  # (DERs + 1, limits, columns). The last DER stands for nobody.
    realized: bool
    pool_earned_mw: float


def lay_out(
    rules: BidRules,
    terms_mw: Floats,  # (limits, scenarios, DERs)
    expected_alone_mw: Floats,
    realized: tuple[Floats, Floats, float] | None = None,  # earned alone, actual terms, the pool's earnings
) -> Terms:
    _, scenarios, players = terms_mw.shape
    earned_alone_mw, actual_mw, pool_earned_mw = realized or (np.zeros(players), np.zeros((1, players)), 0.0)
    limits = np.arange(max(len(terms_mw), len(actual_mw)))  # the side with fewer limits repeats some
    columns = lanes.padded(scenarios + _SIZE + 1)
    by_der = lanes.aligned_zeros((players + 1) * len(limits) * columns).reshape(players + 1, -1, columns)
    by_column = by_der[:-1].T
    by_column[:scenarios] = terms_mw[limits % len(terms_mw)].swapaxes(0, 1)
    by_column[scenarios + _EXPECTED_ALONE] = expected_alone_mw
    by_column[scenarios + _EARNED_ALONE] = earned_alone_mw
    by_column[scenarios + _ACTUAL] = actual_mw[limits % len(actual_mw)]
    by_column[scenarios + _SIZE] = 1
    return Terms(rules, by_der, realized is not None, float(pool_earned_mw))


@kernel
def values_near(terms: Terms, coalitions: Bools, steps: Ints) -> Floats:
    """Each coalition's value if one DER of the steps alone came or went: (coalitions, steps)."""
    values = np.empty(len(coalitions) * len(steps) + WIDTH)
    sums, scratch = lanes.aligned_zeros(terms.by_der[0].size), lanes.aligned_zeros(walk_scratch_length(terms))
    for row in range(len(coalitions)):
        sum_up(terms, coalitions[row], sums)
        walk(terms, coalitions[row], sums, steps, False, values[row * len(steps) :], scratch)
    return values[: len(coalitions) * len(steps)].reshape(len(coalitions), len(steps))


@inner_kernel
def walk_scratch_length(terms: Terms) -> int:
    return int(terms.by_der.shape[2] * WIDTH + scratch_length(terms.rules))


@inner_kernel
def sum_up(terms: Terms, members: Bools, sums: Floats) -> None:
    for place in range(0, len(sums), WIDTH):
        store(sums, place, 0.0)
    for der in range(len(members)):
        if members[der]:
            add(terms, der, 1.0, sums)


@inner_kernel
def add(terms: Terms, der: int, sign: float, sums: Floats) -> None:
    for place in range(0, len(sums), WIDTH):
        store(
            sums,
            place,
            lanes.add_signed(load(sums, place), load(terms.by_der, der * len(sums) + place), sign),
        )


@inner_kernel
def walk(
    terms: Terms, members: Bools, sums: Floats, steps: Ints, onward: bool, values: Floats, scratch: Floats
) -> None:
    """The values as the DERs of the steps come or go: in turn if onward, or else each alone.

    The members and their sums move along if onward. The values are padded.
    """
    _, limits, columns = terms.by_der.shape
    eight, spare = scratch[: columns * WIDTH], scratch[columns * WIDTH :]
    places, signs = lanes.square_of(0.0), lanes.square_of(0.0)
    for first in range(0, len(steps), WIDTH):
        for lane in range(WIDTH):
            der = steps[first + lane] if first + lane < len(steps) else len(members)
            places[lane] = der * limits * columns
            signs[lane] = 1.0
            if der < len(members):
                signs[lane] = 1.0 - 2.0 * members[der]
                members[der] ^= onward
        # Eight steps by eight columns at a time, transposed since the bids want the steps side by side.
        for column in range(0, columns, WIDTH):
            least = lanes.square_of(np.inf)
            for limit in range(limits):
                place = limit * columns + column
                before = load(sums, place)
                for lane in range(WIDTH):
                    after = lanes.add_signed(
                        before, load(terms.by_der, int(places[lane]) + place), signs[lane]
                    )
                    store(least, lane * WIDTH, lesser(load(least, lane * WIDTH), after))
                    before = after if onward else before
                store(sums, place, before)
            lanes.store_transposed(least, eight, column * WIDTH)
        store(values, first, _values(terms, eight, spare))


@inner_kernel
def _values(terms: Terms, eight: Floats, scratch: Floats) -> Lanes:
    """Of eight coalitions, from their columns. Each is one DVPP unless its members expect more alone."""
    rules, others = terms.rules, len(terms.rules.probabilities)
    bid, as_one = best_of_eight(rules, eight, scratch)
    apart = load(eight, (others + _EXPECTED_ALONE) * WIDTH)
    together = as_one >= needed(rules, apart)
    if not terms.realized:
        return where(together, as_one, apart)
    as_one = reward(rules, bid, load(eight, (others + _ACTUAL) * WIDTH))
    earned = where(together, as_one, load(eight, (others + _EARNED_ALONE) * WIDTH))
    whole_pool = load(eight, (others + _SIZE) * WIDTH) >= float(len(terms.by_der) - 1)
    return where(whole_pool, terms.pool_earned_mw, earned)
