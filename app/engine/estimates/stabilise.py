"""Move payoffs the shortest distance into the least core of the coalitions examined.

Going there in one step is unsafe. While few coalitions are known, their least core can lie far off, at
payoffs that are absurd for all the others. So the payoffs are pulled there by degrees, and after each move a
search looks for coalitions that it harmed. The pull grows only while the searches confirm the gain. A large
pool can run out of rounds on the way; it then gets the most stable payoffs that were reached.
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


def stabilise(game: RestrictedGame, shapley_mw: Floats, examined: Examined) -> Floats:
    unit_mw = float(max(np.abs(shapley_mw).mean(), np.abs(game.standalone_mw).mean()))
    if unit_mw == 0 or game.idle.all():
        return shapley_mw
    precision_mw = PRECISION * unit_mw
    pull = Pull(game, shapley_mw, examined, _FIRST_PULL * unit_mw)
    confirmed_mw = found_mw = float(examined.search(shapley_mw).min())
    promised_mw, reached = np.inf, []
    for _ in range(np.clip(_ROUNDS_TIMES_DERS // game.players, _FEWEST_ROUNDS, _MOST_ROUNDS)):
        payoffs_mw, promised_mw = pull.solve(max(precision_mw, _slack(promised_mw, found_mw, unit_mw)))
        reached.append(payoffs_mw)
        last = pull.strength_mw >= _LAST_PULL * unit_mw
        found_mw = float(examined.search(payoffs_mw, thorough=last).min())
        if last and promised_mw - found_mw <= 2 * precision_mw:
            break
        if not last and promised_mw - found_mw <= max(_CONFIRMED * unit_mw, found_mw - confirmed_mw):
            pull.strengthen(_GROWTH)
            confirmed_mw = found_mw
    smallest_mw = np.array([examined.excesses_mw(payoffs_mw).min() for payoffs_mw in reached])
    return reached[int(np.flatnonzero(smallest_mw >= smallest_mw.max() - precision_mw)[-1])]


def _slack(promised_mw: float, found_mw: float, unit_mw: float) -> float:
    """There is no use in solving much more finely than the last search could confirm."""
    return min(promised_mw - found_mw, unit_mw) / 20
