"""The coalitions that stand in for all 2^n: each DER alone, the pool without it, and those found so far."""

import numpy as np

from app.engine.arrays import Bools, Floats, Ints
from app.engine.estimates.lowest import lowest
from app.engine.estimates.restricted import RestrictedGame
from app.engine.estimates.search import dissatisfied
from app.engine.kernel import kernel

_RESTARTS = 4  # the worst known coalitions, from which each search also starts
_THOROUGH_EFFORT = 4


class Examined:
    """Rows number the coalitions in that order."""

    def __init__(self, game: RestrictedGame, source: np.random.PCG64) -> None:
        self._game, self._source = game, source
        self._values_mw = np.concatenate([game.standalone_mw, game.without_mw])
        self._found = np.zeros((game.players, 0), dtype=bool)  # a column for each; later ones are spare
        self._known: set[bytes] = set()

    def members(self, rows: Ints) -> Bools:
        return _members(self._found, rows)

    def excesses_mw(self, payoffs_mw: Floats) -> Floats:
        return _excesses(self._found, self._values_mw, payoffs_mw)

    def search(self, payoffs_mw: Floats, *, thorough: bool = False) -> Floats:
        """Add the dissatisfied coalitions that a search finds, and return all excesses."""
        effort = _THOROUGH_EFFORT if thorough else 1
        restarts = self.members(lowest(self.excesses_mw(payoffs_mw), _RESTARTS * effort))
        self._add(*dissatisfied(self._game, payoffs_mw, restarts, self._source, effort))
        return self.excesses_mw(payoffs_mw)

    def _add(self, coalitions: Bools, values_mw: Floats) -> None:
        players, packed = self._game.players, np.packbits(coalitions, axis=1)
        keys = packed.view(f"V{packed.shape[1]}").ravel().tolist()
        new = {key: row for row, key in enumerate(keys) if key not in self._known}
        self._known.update(new)
        sizes = coalitions.sum(axis=1).tolist()
        rows = [row for row in new.values() if 1 < sizes[row] < players - 1]
        first = len(self._values_mw) - 2 * players
        if first + len(rows) > self._found.shape[1]:
            self._found = np.hstack([self._found, np.zeros((players, first + len(rows)), dtype=bool)])
        self._found[:, first : first + len(rows)] = coalitions[rows].T
        self._values_mw = np.concatenate([self._values_mw, values_mw[rows]])


@kernel
def _members(found: Bools, rows: Ints) -> Bools:
    players = len(found)
    members = np.empty((len(rows), players), dtype=np.bool_)
    for place in range(len(rows)):
        kind, column = rows[place] // players, rows[place] % players
        for der in range(players):
            members[place, der] = (
                found[der, rows[place] - 2 * players] if kind > 1 else (der == column) != kind
            )
    return members


@kernel
def _excesses(found: Bools, values: Floats, payoffs: Floats) -> Floats:
    """Payoffs are added in the DERs' order. That of a matrix product depends on the processor."""
    players, paid, so_far = len(payoffs), np.zeros(len(values)), 0.0
    without, others = paid[players:], paid[2 * players :]
    for der in range(players):
        member, payoff = found[der], payoffs[der]
        paid[der], without[der] = payoff, so_far
        so_far += payoff
        for earlier in range(der):
            without[earlier] += payoff
        for coalition in range(len(others)):
            others[coalition] += payoff if member[coalition] else 0.0
    for coalition in range(len(paid)):
        paid[coalition] -= values[coalition]
    return paid
