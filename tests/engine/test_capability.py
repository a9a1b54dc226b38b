import math

import numpy as np
import pytest

from app.engine.capability import capability_mw, judge_bid
from app.engine.errors import EngineError
from app.engine.fleet import Unit
from app.engine.market import Market
from app.engine.products import PRODUCTS, Product
from tests.support import oracle
from tests.support.hours import available, random_hour


@pytest.mark.parametrize("share", [None, {"ffr": 0.3, "fcr_d_up": 0.8}, {"ffr": 0}])
def test_capability_equals_the_oracle(share):
    for seed in range(60):
        hour, actual = random_hour(seed, 4)
        if hour.market.weights(share):
            expected = oracle.capability(hour, range(4), actual.power_mw, actual.energy_mwh, share)
            assert capability_mw(hour.market, hour.units, actual, share) == pytest.approx(expected, abs=1e-10)


def test_capability_has_the_same_bits_in_any_order():
    hour, actual = random_hour(0, 300)
    order = np.random.default_rng(1).permutation(300)
    shuffled = capability_mw(hour.market, [hour.units[der] for der in order], actual.of(order))
    assert shuffled == capability_mw(hour.market, hour.units, actual)


def test_a_new_product_needs_only_its_data():
    curve = ((0, 0), (60, 0), (60, 1), (900, 1))
    market = Market(
        mix={"slow": 1}, products={**PRODUCTS, "slow": Product("slow", "Slow", curve, curve, 900)}
    )
    assert capability_mw(market, [Unit("hydro", 60)], available([10])) == pytest.approx(10 * (1 - 1 / math.e))
    assert capability_mw(market, [Unit("battery", 0.1)], available([10], [1])) == pytest.approx(4)


@pytest.mark.parametrize(
    ("mix", "unit", "energy_mwh", "bid_mw", "passed", "time_s", "reason"),
    [
        ("ffr", Unit("wind", 2), np.inf, 6, False, 1, "2.07 MW short at 1 s"),
        ("ffr", Unit("wind", 2), np.inf, 3, True, 1, "0.935 MW to spare at 1 s"),
        ("fcr_d_up", Unit("battery", 1), 1, 5, False, 30, "2 MW short at 30 s"),
        ("fcr_d_up", Unit("battery", 0.1, 0.25), 5, 3, False, None, "0.5 MW short in firm power"),
        ("fcr_d_up", Unit("battery", 0.1, 0.25), 5, 2.5 + 5e-10, True, None, "0 MW to spare in firm power"),
        (
            "fcr_d_up",
            Unit("battery", 0.1, 0.25),
            5,
            2.5 + 3e-9,
            False,
            None,
            "0.000000003 MW short in firm power",
        ),
    ],
)
def test_a_verdict_names_what_binds(mix, unit, energy_mwh, bid_mw, passed, time_s, reason):
    verdict = judge_bid(Market(mix={mix: 1}), [unit], available([10], [energy_mwh]), bid_mw)
    assert (verdict.passed, verdict.binding_time_s, verdict.reason) == (passed, time_s, reason)


def test_there_is_no_capability_when_nothing_was_taken():
    with pytest.raises(EngineError, match="took nothing"):
        capability_mw(Market(), [Unit("pv", 1.5)], available([1]), {"ffr": 0, "fcr_d_up": 0})
