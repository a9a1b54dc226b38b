"""The nucleolus of a small game, by the simplex method on a table of all its coalitions.

The rounds are those of `nucleolus`. A game of 8 players needs some 8 programs, each so small that calling a
solver costs many times more than solving it.

A row of the table is a quantity that may not fall below 0: a coalition's excess over ε, or a payoff. A column
is a direction in which the payoffs and ε can move, and holds the rate at which each row then changes.
"""

import numpy as np

from app.engine.arrays import Bools, Floats
from app.engine.kernel import kernel

MAX_PLAYERS = 10
_ZERO = 1e-9  # rates are ratios of small whole numbers, so anything less is float noise
_MAX_PIVOTS = 500  # in a round; more means that ties have made it cycle


@kernel
def small_nucleolus(gains: Floats, players: int, individually_rational: bool) -> Floats:
    """For a game of at least two players who get 0 alone. NaN if the method does not come to an end."""
    payoffs_from, epsilon = len(gains), len(gains) + players  # the rows after those of the coalitions
    level, rates = np.zeros(epsilon + 1), np.zeros((players, epsilon + 1))
    for row in range(epsilon):
        mask = row if row < payoffs_from else 1 << (row - payoffs_from)
        for player in range(players):
            level[row] += (mask >> player & 1) * gains[-1] / players
            rates[player, row] = (mask >> player & 1) - (mask & 1)  # at the first player's expense
        level[row] -= gains[row] if row < payoffs_from else 0.0
    ways = players - 1
    rates[0] = rates[ways]
    binds = np.zeros(epsilon + 1, dtype=np.bool_)
    while ways:
        least = np.inf
        for row in range(epsilon if individually_rational else payoffs_from):
            binds[row] = False
            for way in range(ways):
                binds[row] |= abs(rates[way, row]) > _ZERO
            least = min(least, level[row]) if binds[row] and row < payoffs_from else least
        for row in range(epsilon + 1):  # one more column raises ε, from the least excess that can still move
            is_excess = binds[row] and row < payoffs_from
            level[row] -= least * is_excess
            rates[ways, row] = 1.0 if row == epsilon else -1.0 * is_excess
        if not _raise_last_row(level, rates[: ways + 1], binds):
            return np.full(players, np.nan)
        columns, ways = ways + 1, 0
        for column in range(columns):  # one that would lower ε belongs to a row with a non-zero dual value
            if abs(rates[column, epsilon]) <= _ZERO:
                rates[ways] = rates[column]
                ways += 1
    return level[payoffs_from:epsilon].copy()


@kernel
def _raise_last_row(level: Floats, rates: Floats, binds: Bools) -> bool:
    """Moves from corner to corner. A column that is tied to a row at 0 may only raise that row."""
    tied = np.zeros(len(rates), dtype=np.bool_)
    for _ in range(_MAX_PIVOTS):
        column, gain = -1, _ZERO
        for other in range(len(rates)):
            slope = rates[other, -1] if tied[other] else abs(rates[other, -1])
            if slope > gain:
                column, gain = other, slope
        if column < 0:
            return True
        along, sign = rates[column], np.sign(rates[column, -1])
        blocking, distance = -1, np.inf
        for row in range(len(level)):
            falls = -sign * along[row]
            if binds[row] and falls > _ZERO and max(level[row], 0.0) < distance * falls:
                blocking, distance = row, max(level[row], 0.0) / falls
        if blocking < 0:
            return False
        pivot = along[blocking]
        for row in range(len(level)):
            level[row] += sign * distance * along[row]
            along[row] /= pivot
        for other in range(len(rates)):
            share = rates[other, blocking] * (other != column)
            for row in range(len(level) if share else 0):
                rates[other, row] -= share * along[row]
        tied[column] = True
    return False
