"""`rules`, and the market settings that it supplies."""

import pytest
from pydantic import ValidationError

from app.engine.settings import PRESETS, MarketSettings, PoolRules
from app.registry.schemas.pools import PoolCreate


def supplied(pool):
    return {name: pool["market"][name] for name in PRESETS["paper"]}


def test_naming_no_rules_is_naming_the_papers():
    assert PoolRules() == PoolRules(rules="paper")
    assert supplied(PoolRules().model_dump()) == PRESETS["paper"]


@pytest.mark.parametrize("market", [{"sell_down": False}, MarketSettings(sell_down=False)])
def test_a_value_beside_the_rules_wins_and_survives_storing(market):
    rules = PoolRules(rules="fingrid", market=market)
    assert supplied(rules.model_dump()) == PRESETS["fingrid"] | {"sell_down": False}
    assert PoolRules.model_validate(rules.model_dump(mode="json")) == rules


def test_a_pair_sells_fcr_d_up_even_where_the_mix_has_none():
    assert MarketSettings(mix={"ffr": 1}).products == ["ffr"]
    assert MarketSettings(mix={"ffr": 1}, combination=True).products == ["ffr", "fcr_d_up"]
    assert MarketSettings(mix={"fcr_d_up": 1}, sell_down=True).products == ["fcr_d_up", "fcr_d_down"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"controller": "fixed_filters"}, "priced_by_cost needs"),
        ({"market": {"penalty_basis": "whole_bid"}}, "priced_by_cost needs"),
        ({"market": {"mix": {"fcr_d_down": 1}}}, "sell_down adds"),
        ({"market": {"lot_mw": 20}}, "at most 10 MW"),
        ({"market": {"min_bid_mw": {"ffr": 11}}}, "at most 10 MW"),
        ({"market": {"min_bid_mw": {"ffr": 0.1, "fcr_d_up": 0.1}}}, "at least 1 MW"),
        ({"max_bid_mw": {"ffr": 0.5}}, "max_bid_mw"),
        ({"rules": "Fingrid"}, "'paper' or 'fingrid'"),
    ],
)
def test_settings_that_cannot_work_together_are_refused(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        PoolCreate.model_validate({"name": "Pool", "rules": "fingrid"} | settings)


def test_patching_rules_sets_five_values_and_keeps_the_rest(api):
    path = f"/pools/{api.create_pool(market={'lot_mw': 0.5, 'mix': {'ffr': 1}})}"
    pool = api.patch(path, json={"rules": "fingrid", "market": {"combination": False}})
    assert supplied(pool) == PRESETS["fingrid"] | {"combination": False}
    pool = api.patch(path, json={"market": {"sell_down": False}, "fee_percent": 5})
    assert supplied(pool) == PRESETS["fingrid"] | {"combination": False, "sell_down": False}
    for broken in ({"controller": "fixed_filters"}, {"rules": None}, {"market": None}):
        api.refused(422, "PATCH", path, broken)
    assert api.get(path) == pool
    pool = api.patch(path, json={"rules": "paper"})
    assert (supplied(pool), pool["rules"], pool["market"]["lot_mw"]) == (PRESETS["paper"], "paper", 0.5)
