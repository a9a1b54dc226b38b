"""The table method for small games against the linear programs that solve large ones."""

import numpy as np
import pytest

from app.engine import nucleolus as by_programs
from app.engine.coalitions import singletons, subset_sums
from app.engine.small_nucleolus import MAX_PLAYERS, small_nucleolus
from tests.support.hours import random_game


@pytest.mark.parametrize("individually_rational", [True, False])
@pytest.mark.parametrize("players", range(3, MAX_PLAYERS + 1))
def test_both_methods_agree_even_where_many_coalitions_tie(monkeypatch, players, individually_rational):
    monkeypatch.setattr(by_programs, "MAX_PLAYERS", 0)
    for seed in range(24):
        values = random_game(seed, players)
        values += np.random.default_rng(seed).random(len(values)) * (values > 0) * (0, 1e-7, 0, 1)[seed % 4]
        gains = values - subset_sums(values[singletons(players)])
        gains[-1] = max(gains[-1], 0) if individually_rational else gains[-1] - seed % 5
        expected = by_programs.nucleolus(gains, individually_rational=individually_rational)
        assert small_nucleolus(gains, players, individually_rational) == pytest.approx(expected, abs=1e-8)


def test_the_programs_take_over_if_the_table_method_gives_up(monkeypatch):
    values = random_game(1, 5)
    expected = by_programs.nucleolus(values)
    monkeypatch.setattr(by_programs, "small_nucleolus", lambda *_: np.full(5, np.nan))
    assert by_programs.nucleolus(values) == pytest.approx(expected)
