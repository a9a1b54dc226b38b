"""Coalitions as bitmasks: player i is bit i, and a game is an array with one value for each mask."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from app.engine.arrays import Floats, Ints

Number = TypeVar("Number", np.float64, np.int64)


def player_count(values: Floats) -> int:
    return len(values).bit_length() - 1


def members_of(mask: int) -> tuple[int, ...]:
    return tuple(player for player in range(mask.bit_length()) if mask >> player & 1)


def singletons(players: int) -> Ints:
    return 1 << np.arange(players, dtype=np.int64)


def membership(masks: Ints, players: int) -> Ints:
    """A row of 0s and 1s for each mask."""
    return masks[:, None] >> np.arange(players) & 1


def subset_sums(amounts: NDArray[Number]) -> NDArray[Number]:
    """Every coalition's sum over its members. The last axis turns from players into masks."""
    *leading, players = amounts.shape
    sums = np.zeros((*leading, 1 << players), dtype=amounts.dtype)
    for player in range(players):
        known = 1 << player
        np.add(sums[..., :known], amounts[..., player, None], out=sums[..., known : 2 * known])
    return sums


def exactly_summable(amounts: Floats) -> Floats:
    """Round so that any sum along the last axis is exact, and thus the same in whatever order it is taken.

    The grid is the last binary digit of the largest possible sum, so next to nothing is lost.
    """
    _, exponent = np.frexp(np.abs(amounts).sum(axis=-1, keepdims=True))
    return np.asarray(np.ldexp(np.rint(np.ldexp(amounts, 52 - exponent)), exponent - 52))
