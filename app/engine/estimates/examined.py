"""The coalitions that stand in for all 2^n: each DER alone, the pool without it, and those found so far."""

import numpy as np

from app.engine.arrays import Bools, Floats
from app.engine.estimates.restricted import RestrictedGame
from app.engine.estimates.search import dissatisfied, paid_to

_RESTARTS = 4  # the worst known coalitions, from which each search also starts
_THOROUGH_EFFORT = 4


class Examined:
    def __init__(self, game: RestrictedGame, source: np.random.PCG64) -> None:
        self._game, self._source = game, source
        alone = np.eye(game.players, dtype=bool)
        self.coalitions: Bools = np.hstack([alone, ~alone]).T  # stored by DER, as `paid_to` reads it
        self.values_mw = np.concatenate([game.standalone_mw, game.without_mw])
        self._known = {coalition.tobytes() for coalition in self.coalitions}

    def excesses_mw(self, payoffs_mw: Floats) -> Floats:
        return paid_to(self.coalitions, payoffs_mw) - self.values_mw

    def search(self, payoffs_mw: Floats, *, thorough: bool = False) -> Floats:
        """Add the dissatisfied coalitions that a search finds, and return all excesses."""
        excesses_mw, effort = self.excesses_mw(payoffs_mw), _THOROUGH_EFFORT if thorough else 1
        restarts = self.coalitions[np.argsort(excesses_mw, kind="stable")[: _RESTARTS * effort]]
        found = dissatisfied(self._game, payoffs_mw, restarts, self._source, effort)
        new = {key: coalition for coalition in found if (key := coalition.tobytes()) not in self._known}
        self._known.update(new)
        found = np.array(list(new.values()), dtype=bool).reshape(-1, self._game.players)
        values_mw = self._game.values_mw(found)
        self.coalitions = np.hstack([self.coalitions.T, np.ascontiguousarray(found.T)]).T
        self.values_mw = np.concatenate([self.values_mw, values_mw])
        return np.concatenate([excesses_mw, paid_to(found, payoffs_mw) - values_mw])
