"""`dvpp solve` with costs, steps, both sides, pairs and products of one's own."""

import pytest


def worked_case(up_price=50, hydro_mw=10, **changes):
    battery = {
        "name": "battery",
        "kind": "battery",
        "energy_mwh": 12,
        "scenarios_mw": [6],
        "scenarios_mwh": [6],
    }
    hydro = {"name": "hydro", "kind": "hydro", "holding_cost": 20, "sides": ["up"], "scenarios_mw": [10]}
    return {
        "rules": "fingrid",
        "market": {"mix": {"fcr_d_up": 1}},
        "prices_eur_per_mw": {"fcr_d_up": up_price, "fcr_d_down": 4},
        "ders": [
            battery | {"actual_mw": 6, "actual_mwh": 6},
            hydro | {"time_constant_s": 0.1, "actual_mw": hydro_mw},
        ],
    } | changes


def bids(side, *fields):
    return [tuple(bid[field] for field in fields) for bid in side["offer"]["bids"]]


@pytest.mark.parametrize(
    ("up_price", "hydro_mw", "battery_eur", "hydro_eur", "cost_eur"),
    [(8, None, 60, 0, 0), (50, 10, 270, 500, 200), (50, 9, 270, 300, 180)],
)
def test_the_worked_case(dvpp, up_price, hydro_mw, battery_eur, hydro_eur, cost_eur):
    solved = dvpp("solve", worked_case(up_price, hydro_mw))
    assert bids(solved, "quantity_mw", "price_eur_per_mw") == [(5, 0), (10, 20)]
    assert bids(solved["down"], "product", "quantity_mw", "price_eur_per_mw") == [("fcr_d_down", 5, 0)]
    assert solved["players"] == ["battery", "hydro"][: 1 + (hydro_mw is not None)]
    assert solved["realized"]["payoffs_eur"] == {"battery": battery_eur - 20, "hydro": hydro_eur}
    assert solved["total"] == {
        "total_cents": 100 * (battery_eur + hydro_eur),
        "payoffs_cents": {"battery": 100 * battery_eur, "hydro": 100 * hydro_eur},
        "holding_costs_cents": {"battery": 0, "hydro": 100 * cost_eur},
        "surpluses_cents": {"battery": 100 * battery_eur, "hydro": 100 * (hydro_eur - cost_eur)},
    }


def test_the_papers_rules_show_the_loss_that_they_cause(dvpp):
    assert dvpp("solve", worked_case(8, rules="paper"))["total"]["surpluses_cents"]["hydro"] == -12000


def test_each_side_is_simulated_with_its_players(dvpp):
    solved = dvpp("solve", worked_case(), "--simulate")
    for side, names, mw in ((solved, ["battery", "hydro"], 15), (solved["down"], ["battery"], 5)):
        response = side["dvpps"][0]["response"]
        assert (response["passed"], list(response["by_der_mw"])) == (True, names)
        assert response["total_mw"][-1] == pytest.approx(mw, rel=0.01)


@pytest.mark.parametrize("controller", ["adaptive", "fixed_filters"])
def test_unbought_ffr_is_sold_and_tested_as_fcr_d_up(dvpp, controller):
    hour = {
        "market": {"mix": {"ffr": 1}, "combination": True},
        "controller": controller,
        "prices_eur_per_mw": {"ffr": 0, "fcr_d_up": 10},
        "ders": [{"name": "store", "kind": "battery", "energy_mwh": 1, "scenarios_mw": [9], "actual_mw": 9}],
    }
    solved = dvpp("solve", hour, "--simulate")
    [dvpp_] = solved["dvpps"]
    assert dvpp_["bid_mw"] == 3  # 1 MWh lasts 20 minutes at 3 MW
    assert bids(solved, "product", "taken_mw") == [("ffr", 0), ("fcr_d_up", 3)]
    assert (dvpp_["response"]["time_s"][-1], solved["total"]["total_cents"]) == (1200, 3000)


def test_a_given_share_goes_to_the_cheapest_steps_and_the_rest_of_a_pair_clears_by_price(dvpp):
    prices = {"ffr": 90, "fcr_d_up": 10, "fcr_d_down": 0}
    hour = worked_case(market={"mix": {"ffr": 1}}, prices_eur_per_mw=prices, accepted_share={"ffr": 0.2})
    solved = dvpp("solve", hour)
    assert [mw for (mw,) in bids(solved, "taken_mw")] == [3, 2, 0, 0]
    assert (solved["players"], solved["down"]["players"]) == (["battery"], [])
    assert solved["total"]["total_cents"] == 300 * 90 + 200 * 10


def test_the_offer_is_planned_on_recent_prices_where_they_are_given(dvpp):
    wind = {"name": "wind", "kind": "wind", "scenarios_mw": [8], "actual_mw": 8}
    hour = worked_case(ders=[wind], prices_eur_per_mw={"fcr_d_up": 50, "fcr_d_down": 4, "spot": 30})
    assert dvpp("solve", hour)["total"]["surpluses_cents"] == {"wind": 8 * 2000}
    unforeseen = dvpp("solve", hour | {"recent_prices_eur_per_mw": {"fcr_d_up": [9, None, 12]}})
    assert unforeseen["total"]["surpluses_cents"] == {"wind": 8 * 400}
    assert unforeseen["offer"]["left_out"] == {"wind": "It is expected to earn more in the other direction."}


def test_above_20_players_a_side_is_estimated_and_still_adds_up(dvpp):
    ders = [
        {
            "name": f"d{i}",
            "kind": "load",
            "holding_cost": i // 25 * 40,
            "scenarios_mw": [2, 3],
            "actual_mw": 2,
        }
        for i in range(40)
    ]
    solved = dvpp("solve", worked_case(30, ders=ders, allocation_rule="shapley"))
    assert solved["estimated"]
    assert len(solved["players"]) == 25
    total = solved["total"]
    assert sum(total["payoffs_cents"].values()) == total["total_cents"] == len(solved["players"]) * 6000
    assert all((cents > 0) == (name in solved["players"]) for name, cents in total["surpluses_cents"].items())


def own_product(curve=((0, 0), (2, 1), (60, 1)), name="quick", **changes):
    return {
        "products": {name: {"required_curve": curve}},
        "market": {"mix": {name: 1}, "lot_mw": 0},
        "prices_eur_per_mw": {name: 10},
        "ders": [{"name": "wind", "kind": "wind", "scenarios_mw": [10], "actual_mw": 10}],
    } | changes


def test_another_markets_curve_needs_no_code(dvpp):
    [solved] = dvpp("solve", own_product(), "--simulate")["dvpps"]
    assert solved["quantities_mw"] == {"quick": pytest.approx(6.3212056)}  # 10 MW · (1 − exp(−2 s / 2 s))
    assert (solved["response"]["passed"], solved["response"]["time_s"][-1]) == (True, 60)


STORE = {"name": "store", "kind": "battery", "scenarios_mw": [1], "scenarios_mwh": [2]}


@pytest.mark.parametrize(
    ("hour", "cause"),
    [
        (worked_case(hydro_mw=None), "'hydro' holds reserve at these prices"),
        ([worked_case(), worked_case(hydro_mw=None)], "hour 2: 'hydro' holds reserve"),
        (worked_case(prices_eur_per_mw={"fcr_d_up": 1}), "no price for fcr_d_down"),
        (worked_case(-1), "the price of fcr_d_up"),
        (worked_case(ders=[STORE]), "'store' needs energy_mwh"),
        (worked_case(ders=[STORE | {"energy_mwh": 1}]), "more than its energy_mwh"),
        (worked_case(ders=[STORE | {"holding_cost": "Spot"}]), "holding_cost"),
        (own_product(((0, 0), (2, 1), (1, 1))), "must not fall"),
        (own_product(((0, 0), (2, 0))), "above 0"),
        (own_product(name="ffr"), "'ffr' is taken"),
        (own_product(market={"mix": {"slow": 1}}), "market.mix: unknown product 'slow'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_solved_is_refused_with_its_cause(dvpp, hour, cause):
    assert cause in dvpp("solve", hour, refused=True)
