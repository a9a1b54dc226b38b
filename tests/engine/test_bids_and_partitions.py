import numpy as np
import pytest

from app.engine.bids import Bidder
from app.engine.coalitions import subset_sums
from app.engine.market import Market
from app.engine.partition import best_partitions
from app.engine.play import PlayedHour, plan_bids
from tests.support import oracle
from tests.support.hours import CONTINUOUS, hour_of, random_hour


@pytest.mark.parametrize("seed", range(40))
def test_bids_equal_a_search_of_every_quantity(seed):
    hour, _ = random_hour(seed, 1)
    capability = np.random.default_rng(seed).uniform(0, 9, (len(hour.probabilities), 270)).round(seed % 3)
    bids = Bidder(hour.market, hour.probabilities).best(capability)
    for column in [*range(12), *range(250, 270)]:
        expected = oracle.best_bid(hour.market, hour.probabilities, capability[:, column].tolist())
        assert (bids.bid_mw[column], bids.expected_mw[column]) == pytest.approx(expected, abs=1e-9)


def test_a_tie_goes_to_the_smaller_bid():
    [dvpp] = plan_bids(hour_of([[8.4]] + [[10]] * 24))
    assert (dvpp.bid_mw, dvpp.reliability) == (8.4, 1)


def test_float_noise_costs_no_lot():
    market = Market(mix={"fcr_d_up": 1}, min_bid_mw={"fcr_d_up": 0.1})
    assert [plan_bids(hour_of([[0.1, 0.7, tenths / 10]], market))[0].bid_mw for tenths in range(30)] == [
        (8 + tenths) / 10 for tenths in range(30)
    ]


@pytest.mark.parametrize("seed", range(90))
def test_both_games_equal_the_oracle(seed):
    hour, actual = random_hour(seed, 2 + seed % 4)
    share = {"ffr": 0.5} if seed % 7 == 0 else {}
    bids, played = oracle.all_bids(hour), PlayedHour(hour)
    forecast, realized = played.forecast(), played.evaluate(actual, share).realized
    earned = {
        block: oracle.reward(
            hour.market, bid, oracle.capability(hour, block, actual.power_mw, actual.energy_mwh, share)
        )
        for block, (bid, _) in bids.items()
    }
    for mask in range(1, len(forecast.values_mw)):
        value, partitions = oracle.best_partitions(bids, oracle.members_of(mask))
        assert forecast.values_mw[mask] == pytest.approx(value, abs=1e-8)
        possible = [sum(earned[block] for block in partition) for partition in partitions]
        assert min(abs(realized.values_mw[mask] - each) for each in possible) < 1e-8
    bidding = [[block for block in partition if bids[block][0]] for partition in partitions]
    assert [dvpp.members for dvpp in played.dvpps] in bidding
    assert [dvpp.bid_mw for dvpp in played.dvpps] == pytest.approx([bids[d.members][0] for d in played.dvpps])


@pytest.mark.parametrize("scenarios", [12, 25, 80])
@pytest.mark.parametrize("market", [Market(), CONTINUOUS, Market(lot_mw=1, penalty_factor=1)])
def test_pruning_changes_neither_values_nor_the_number_of_dvpps(scenarios, market):
    splits = 0
    for seed in range(12):
        random = np.random.default_rng(seed)
        levels = random.uniform(0.3, 1, (scenarios, 1)) ** (seed % 2) * random.integers(0, 6, 9)
        power_mw = levels * (random.random((scenarios, 9)) > 0.05)
        bids = Bidder(market, np.full(scenarios, 1 / scenarios)).best(subset_sums(power_mw))
        pruned, full = (best_partitions(bids, superadditive=prune) for prune in (True, False))
        assert pruned.totals(bids.expected_mw) == pytest.approx(full.totals(bids.expected_mw), abs=1e-8)
        counts = full.totals(np.ones(512))
        assert (pruned.totals(np.ones(512)) == counts).all()
        splits += (counts > 1).sum()
    assert splits > 100


def test_a_large_pool_splits_into_the_groups_that_fail_together():
    power_mw = np.full((25, 18), 5.0)
    for der in range(18):
        power_mw[der % 3, der] = 0
    dvpps = plan_bids(hour_of(power_mw, Market()))
    assert [dvpp.members for dvpp in dvpps] == [tuple(range(group, 18, 3)) for group in range(3)]
    assert [(dvpp.bid_mw, dvpp.reliability) for dvpp in dvpps] == [(30, 0.96)] * 3
