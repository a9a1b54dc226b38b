"""A local search for the coalitions that are most dissatisfied with some payoffs."""

import numpy as np

from app.engine import lanes
from app.engine.arrays import Bools, Floats, Ints
from app.engine.estimates.lowest import lowest
from app.engine.estimates.restricted import RestrictedGame
from app.engine.estimates.sampling import random_orders
from app.engine.estimates.walks import Terms, add, sum_up, walk, walk_scratch_length
from app.engine.kernel import inner_kernel, kernel

_ARRIVALS = 1_000  # sets the number of starts: many in a small pool, where they are cheap
_FEWEST_STARTS, _MOST_STARTS = 6, 64
_MOST_MOVES = 6


def dissatisfied(
    game: RestrictedGame, payoffs: Floats, known: Bools, source: np.random.PCG64, effort: int
) -> tuple[Bools, Floats]:
    """Proper coalitions whose excess no single DER can lower, as far as the moves reach, and their values.

    The search starts from the known coalitions, and from the worst point of some orders of arrival: random
    ones, and those that take first the DERs that are paid least for their part in one limit.
    """
    starts = effort * min(max(_ARRIVALS // game.players, _FEWEST_STARTS), _MOST_STARTS)
    terms = game.terms_mw.reshape(-1, game.players)
    tight = terms[random_orders(source, 1, len(terms))[0, :starts]]
    by_pay = np.argsort(payoffs / np.maximum(tight, 1e-12), axis=1, kind="stable")
    orders = np.concatenate([by_pay, random_orders(source, starts, game.players)])
    coalitions = np.zeros((len(orders) + len(known), game.players), dtype=bool)
    coalitions[len(orders) :] = known
    least_gain = 1e-9 * np.abs(payoffs).max()
    return coalitions, _descend(game.terms, payoffs, coalitions, orders, _MOST_MOVES * effort, least_gain)


@kernel
def _descend(
    terms: Terms, payoffs: Floats, coalitions: Bools, orders: Ints, moves: int, least_gain: float
) -> Floats:
    """Move the coalitions, and return their values. The first start empty, each on its order."""
    count, players = coalitions.shape
    length = terms.by_der[0].size
    all_sums = lanes.aligned_zeros((count + 1) * length).reshape(count + 1, length)
    trial, scratch = all_sums[count], lanes.aligned_zeros(walk_scratch_length(terms))
    values, excess, paid = np.empty(count), np.empty(count), np.empty(count)
    seen, changes = np.empty(players + lanes.WIDTH), np.empty((count, players))
    moving, everyone = np.ones(count, dtype=np.bool_), np.arange(players + 1)
    trial_members = np.empty(players, dtype=np.bool_)

    for row in range(count):
        members, sums = coalitions[row], all_sums[row]
        if row < len(orders):
            _copy(members, sums, trial_members, trial)
            walk(terms, trial_members, trial, orders[row], True, seen, scratch)
            last, _ = _worst_on_path(payoffs, members, 0.0, orders[row], seen)
            _follow(terms, members, sums, orders[row][: last + 1])
        else:
            sum_up(terms, members, sums)
        walk(terms, members, sums, everyone[players:], False, seen, scratch)
        values[row], paid[row] = seen[0], _paid(payoffs, members)
        excess[row] = paid[row] - values[row]

    for _ in range(moves):
        most_helpful = 0
        for row in range(count):
            if moving[row]:
                walk(terms, coalitions[row], all_sums[row], everyone[:players], False, seen, scratch)
                helpful = _changes(payoffs, coalitions[row], paid[row] - excess[row], seen, changes[row])
                most_helpful = max(most_helpful, helpful)
        # Take the helpful changes best first, and as many of them as is best: one move can go a long way.
        for row in range(count):
            if moving[row]:
                members, sums, steps = coalitions[row], all_sums[row], lowest(changes[row], most_helpful + 1)
                _copy(members, sums, trial_members, trial)
                walk(terms, trial_members, trial, steps, True, seen, scratch)
                last, lower = _worst_on_path(payoffs, members, paid[row], steps, seen)
                moving[row] = lower < excess[row] - least_gain
                if moving[row]:
                    _follow(terms, members, sums, steps[: last + 1])
                    values[row], excess[row], paid[row] = seen[last], lower, _paid(payoffs, members)
    return values


@inner_kernel
def _changes(payoffs: Floats, members: Bools, value: float, neighbours: Floats, changes: Floats) -> int:
    """What each DER would add to the excess by coming or going. Returns how many would lower it."""
    size, helpful = _size(members), 0
    for der in range(len(members)):
        sign = -1 if members[der] else 1
        proper = 0 < size + sign < len(members)
        changes[der] = sign * payoffs[der] - (neighbours[der] - value) if proper else np.inf
        helpful += changes[der] < 0
    return helpful


@inner_kernel
def _worst_on_path(
    payoffs: Floats, members: Bools, paid: float, steps: Ints, values: Floats
) -> tuple[int, float]:
    """The step that reaches the proper coalition of smallest excess, and that excess."""
    size, more_paid, worst, smallest = _size(members), 0.0, 0, np.inf
    for step in range(len(steps)):
        sign = -1 if members[steps[step]] else 1
        size, more_paid = size + sign, more_paid + sign * payoffs[steps[step]]
        excess = paid + more_paid - values[step]
        if excess < smallest and 0 < size < len(members):
            worst, smallest = step, excess
    return worst, smallest


@inner_kernel
def _follow(terms: Terms, members: Bools, sums: Floats, steps: Ints) -> None:
    for der in steps:
        add(terms, der, -1.0 if members[der] else 1.0, sums)
        members[der] = not members[der]


@inner_kernel
def _paid(payoffs: Floats, members: Bools) -> float:
    paid = 0.0
    for der in range(len(members)):
        paid += payoffs[der] * members[der]
    return paid


@inner_kernel
def _size(members: Bools) -> int:
    size = 0
    for der in range(len(members)):
        size += members[der]
    return size


@inner_kernel
def _copy(members: Bools, sums: Floats, to_members: Bools, to_sums: Floats) -> None:
    for der in range(len(members)):
        to_members[der] = members[der]
    for place in range(0, len(sums), lanes.WIDTH):
        lanes.store(to_sums, place, lanes.load(sums, place))
