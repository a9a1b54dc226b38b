import numpy as np
import pytest

from app.engine.money import hour_cents, share_cents, to_cents
from app.engine.play import forecast_outcome
from tests.support.hours import hour_of


@pytest.mark.parametrize(
    ("amount_eur", "cents"),
    [
        (1.005, 101),
        (-1.005, -101),
        (2.675, 268),
        (0.1 + 0.2, 30),
        (0.0049999, 0),
        (-1e-13, 0),
        (1e9 + 0.01, 10**11 + 1),
    ],
)
def test_half_a_cent_goes_away_from_zero_whatever_the_float(amount_eur, cents):
    assert to_cents(amount_eur) == cents


@pytest.mark.parametrize(
    ("total", "amounts_eur", "cents"),
    [
        (10_000, [100 / 3] * 3, [3334, 3333, 3333]),
        (10_000, [100 / 3 - 1e-11, 100 / 3, 100 / 3 + 1e-11], [3334, 3333, 3333]),
        (-10_000, [-100 / 3] * 3, [-3333, -3333, -3334]),
        (100, [-1e-13, 0.334, 0.666], [0, 33, 67]),
        (0, [], []),
    ],
)
def test_largest_remainder_ignores_float_noise(total, amounts_eur, cents):
    assert share_cents(total, amounts_eur) == cents


def test_cents_add_up_and_stay_within_a_cent():
    random = np.random.default_rng(0)
    for _ in range(500):
        amounts_eur = random.normal(size=random.integers(1, 40)) * 10 ** random.uniform(-6, 9)
        cents = share_cents(to_cents(amounts_eur.sum()), amounts_eur)
        assert sum(cents) == to_cents(amounts_eur.sum())
        assert np.abs(np.array(cents) - 100 * amounts_eur).max() <= 1


def test_amounts_that_miss_the_total_are_a_fault():
    with pytest.raises(ValueError, match="do not add up"):
        share_cents(500, [1.0, 2.0])


def test_an_hour_in_cents():
    assert hour_cents(forecast_outcome(hour_of([[1, 1, 1]])), 3.335) == (1001, [334, 334, 333], [334] * 3)
