"""Random hours under every combination of the market's switches."""

import numpy as np
import pytest

from app.solve.inputs import HourInput
from app.solve.service import solve_hour

PRODUCTS = ("ffr", "fcr_d_up", "fcr_d_down")


def random_input(seed):
    """The actuals are the best scenario's, so a bid fails only where it was worth a planned shortfall."""
    random, ders = np.random.default_rng(seed), []
    for number in range(random.integers(1, 7)):
        kind = str(random.choice(["pv", "wind", "battery", "hydro", "load"]))
        power_mw = (random.uniform(0, 9) * random.uniform(0.5, 1, 5) * (random.random() > 0.1)).tolist()
        der = {"name": f"d{number}", "kind": kind, "scenarios_mw": power_mw, "actual_mw": max(power_mw)}
        if kind == "battery":
            stored_mwh = float(random.choice([0, 1, 4]))
            der |= {"energy_mwh": 4, "scenarios_mwh": [stored_mwh] * 5, "actual_mwh": stored_mwh}
        costs, sides = (None, None, "spot", 3.0, 40.0), (None, None, ["up"], ["down"])
        ders.append(der | {"holding_cost": costs[random.integers(5)], "sides": sides[random.integers(4)]})
    switches = {
        name: bool(seed >> bit & 1) for bit, name in enumerate(("sell_down", "combination", "priced_by_cost"))
    }
    prices = {name: float(random.choice([0, 5, 20, 90])) for name in PRODUCTS}
    return HourInput(
        rules="fingrid",
        market=switches | {"lot_mw": float(random.choice([0, 0.1, 1]))},
        loss_sharing=("by_game", "by_cause")[seed >> 3 & 1],
        prices_eur_per_mw=prices | ({"spot": random.uniform(-20, 40)} if seed % 5 else {}),
        recent_prices_eur_per_mw={name: random.choice([0.0, 8, 50], seed % 3).tolist() for name in PRODUCTS},
        ders=ders,
    )


@pytest.mark.parametrize("seed", range(96))
def test_the_market_pays_what_it_took_and_nobody_holds_reserve_under_its_ask(seed):
    given = random_input(seed)
    solved, prices = solve_hour(given), given.prices_eur_per_mw
    sides = {name: side for name, side in (("up", solved), ("down", solved.down)) if side and side.offer}
    for name, side in sides.items():
        sold = [bid for bid in side.offer.bids if bid.taken_mw]
        market_eur = sum(bid.taken_mw * prices[bid.product] for bid in sold)
        if all(dvpp.passed for dvpp in side.dvpps):
            assert side.realized.total_eur == pytest.approx(market_eur, abs=1e-5)
        assert side.realized.total_eur <= market_eur + 1e-5
        assert sum(side.realized.payoffs_cents.values()) == side.realized.total_cents
        for der in given.ders:
            if der.name in side.players:
                assert name in der.terms.sides
                assert side.offer.asks_eur_per_mw[der.name] <= max(prices[bid.product] for bid in sold)
            else:
                assert side.realized.payoffs_cents[der.name] == 0
    for der in given.ders:
        assert der.stores or sum(der.name in side.players for side in sides.values()) <= 1
