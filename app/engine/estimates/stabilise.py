"""Move payoffs the shortest distance into the least core of the coalitions examined.

Going there in one step is unsafe. While few coalitions are known, their least core can lie far off, at
payoffs that are absurd for all the others. So the payoffs are pulled there by degrees, and after each move a
search looks for coalitions that it harmed. The pull grows only while the searches confirm the gain. A large
pool can run out of rounds on the way; it then gets the most stable payoffs that were reached.

Where nearly stable rival payoffs are known, the rounds stop once they can no longer beat them.
"""

import numpy as np

from app.engine.arrays import Floats
from app.engine.estimates.examined import Examined
from app.engine.estimates.pull import Pull
from app.engine.estimates.restricted import RestrictedGame

PRECISION = 1e-6  # of the mean payoff
_CONFIRMED = 1e-3  # a search that finds nothing worse by this much confirms a move
_FIRST_PULL, _LAST_PULL, _GROWTH = 0.3, 500.0, 3.0  # in mean payoffs
_FEWEST_ROUNDS, _MOST_ROUNDS, _ROUNDS_TIMES_DERS = 40, 100, 3_000  # a small pool can afford more
_RIVAL_PRECISION, _RIVAL_SEARCHES = 1e-5, 6  # of v(N); it is coarser, so more searches in a row must agree
_RIVAL_WINS_FROM_DERS, _RIVAL_WINS_WITHIN = 100, 0.005  # of v(N), from the highest excess that is possible


def stabilise(
    game: RestrictedGame, shapley_mw: Floats, examined: Examined, rival_mw: Floats | None = None
) -> Floats:
    """The rival is returned as it is, if the rounds reach nothing as stable."""
    unit_mw = float(max(np.abs(shapley_mw).mean(), np.abs(game.standalone_mw).mean()))
    if unit_mw == 0 or game.idle.all():
        return shapley_mw
    precision_mw, secured_mw, reached = PRECISION * unit_mw, -np.inf, []
    if rival_mw is not None:
        precision_mw, secured_mw = _RIVAL_PRECISION * game.total_mw, examined.search(rival_mw).min()
        if _beyond_the_rounds(game, secured_mw):
            return rival_mw
        reached.append(rival_mw)
    pull = Pull(game, shapley_mw, examined, _FIRST_PULL * unit_mw)
    confirmed_mw = found_mw = float(examined.search(shapley_mw).min())
    promised_mw, agreed = np.inf, 0
    for _ in range(np.clip(_ROUNDS_TIMES_DERS // game.players, _FEWEST_ROUNDS, _MOST_ROUNDS)):
        payoffs_mw, promised_mw = pull.solve(max(precision_mw, _slack(promised_mw, found_mw, unit_mw)))
        reached.append(payoffs_mw)
        last = pull.strength_mw >= _LAST_PULL * unit_mw
        found_mw = float(examined.search(payoffs_mw, thorough=last).min())
        agreed = agreed + 1 if last and promised_mw - max(found_mw, secured_mw) <= 2 * precision_mw else 0
        if agreed == (1 if rival_mw is None else _RIVAL_SEARCHES):
            break
        if not last and promised_mw - found_mw <= max(_CONFIRMED * unit_mw, found_mw - confirmed_mw):
            pull.strengthen(_GROWTH)
            confirmed_mw = found_mw
    smallest_mw = np.array([examined.excesses_mw(payoffs_mw).min() for payoffs_mw in reached])
    return reached[int(np.flatnonzero(smallest_mw >= smallest_mw.max() - PRECISION * unit_mw)[-1])]


def _beyond_the_rounds(game: RestrictedGame, excess_mw: float) -> bool:
    """A large pool runs out of rounds before it comes this near to the least core."""
    # No payoffs do better for both a DER and the pool without it.
    highest_mw = (game.total_mw - game.standalone_mw - game.without_mw).min() / 2
    near = bool(highest_mw - excess_mw <= _RIVAL_WINS_WITHIN * game.total_mw)
    return near and game.players >= _RIVAL_WINS_FROM_DERS


def _slack(promised_mw: float, found_mw: float, unit_mw: float) -> float:
    """There is no use in solving much more finely than the last search could confirm."""
    return min(promised_mw - found_mw, unit_mw) / 20
