"""A local search for the coalitions that are most dissatisfied with some payoffs."""

import numpy as np

from app.engine.arrays import Bools, Floats, Ints
from app.engine.estimates.restricted import RestrictedGame
from app.engine.estimates.sampling import random_orders
from app.engine.kernel import kernel

_ARRIVALS = 1_000  # sets the number of starts: many in a small pool, where they are cheap
_FEWEST_STARTS, _MOST_STARTS = 6, 64
_MOST_MOVES = 6


def dissatisfied(
    game: RestrictedGame, payoffs: Floats, known: Bools, source: np.random.PCG64, effort: int
) -> Bools:
    """Proper coalitions whose excess no single DER can lower by coming or going, as far as the moves reach.

    The search starts from the known coalitions, and from the worst point of some orders of arrival: random
    ones, and those that take first the DERs that are paid least for their part in one limit.
    """
    starts = effort * int(np.clip(_ARRIVALS // game.players, _FEWEST_STARTS, _MOST_STARTS))
    terms = game.terms_mw.reshape(-1, game.players)
    tight = terms[random_orders(source, 1, len(terms))[0, :starts]]
    by_pay = np.argsort(payoffs / np.maximum(tight, 1e-12), axis=1, kind="stable")
    orders = np.vstack([by_pay, random_orders(source, starts, game.players)])
    fresh, _ = _worst_on_paths(game, payoffs, np.zeros(orders.shape, dtype=bool), orders)
    coalitions = np.vstack([fresh, known])
    excess = paid_to(coalitions, payoffs) - game.values_mw(coalitions)
    moving = np.arange(len(coalitions))
    for _ in range(_MOST_MOVES * effort):
        here = coalitions[moving]
        # Take the helpful changes best first, and as many of them as is best: one move can go a long way.
        value = paid_to(here, payoffs) - excess[moving]
        change = np.where(here, -payoffs, payoffs) - (game.neighbours_mw(here) - value[:, None])
        change[_improper(here.sum(axis=1, keepdims=True) + np.where(here, -1, 1), game.players)] = np.inf
        steps = np.argsort(change, axis=1, kind="stable")[:, : 1 + (change < 0).sum(axis=1).max()]
        there, lower = _worst_on_paths(game, payoffs, here, steps)
        better = lower < excess[moving] - 1e-9 * np.abs(payoffs).max()
        moving = moving[better]
        if len(moving) == 0:
            break
        coalitions[moving], excess[moving] = there[better], lower[better]
    return coalitions


def paid_to(coalitions: Bools, payoffs: Floats) -> Floats:
    """Not a matrix product, whose order of summing depends on the processor."""
    return _paid_to(np.ascontiguousarray(coalitions.T), payoffs)


@kernel
def _paid_to(by_der: Bools, payoffs: Floats) -> Floats:
    paid = np.zeros(by_der.shape[1])
    for der in range(len(payoffs)):
        member, payoff = by_der[der], payoffs[der]
        for coalition in range(len(paid)):
            paid[coalition] += payoff if member[coalition] else 0.0
    return paid


def _worst_on_paths(
    game: RestrictedGame, payoffs: Floats, starts: Bools, steps: Ints
) -> tuple[Bools, Floats]:
    """The proper coalition of smallest excess on each path, and that excess."""
    signs = np.where(np.take_along_axis(starts, steps, axis=1), -1, 1)
    paid = paid_to(starts, payoffs)[:, None] + np.cumsum(signs * payoffs[steps], axis=1)
    excess = paid - game.paths_mw(starts, steps)
    excess[_improper(starts.sum(axis=1, keepdims=True) + np.cumsum(signs, axis=1), game.players)] = np.inf
    changed = np.zeros_like(starts)
    np.put_along_axis(changed, steps, np.arange(steps.shape[1]) <= excess.argmin(axis=1)[:, None], axis=1)
    return starts ^ changed, excess.min(axis=1)


def _improper(sizes: Ints, players: int) -> Bools:
    return np.asarray((sizes == 0) | (sizes == players))
