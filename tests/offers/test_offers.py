"""Asks, steps, sides and pairs, in cases that can be worked by hand."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from pydantic import TypeAdapter

from app.engine.fleet import Availability, Unit
from app.engine.hour import Hour
from app.engine.play import PlayedHour, choose_mix, plan_bids
from app.engine.prices import prices_for_mix_choice
from app.engine.settings import HourRules
from app.offers.clearing import games_of, taken_by_price, taken_in_merit_order
from app.offers.earnings import Earnings, earnings
from app.offers.offer import Offer
from app.offers.plan import plain_offer, plan_offers
from app.offers.sides import held_by, hour_of
from app.offers.terms import Outlook, Terms

BOTH = ("up", "down")
FCR = {"fcr_d_up": 1}


def der(mw, cost=0.0, sides=("up",), *, tau=0.01, mwh=np.inf, capacity=None):
    return np.atleast_1d(mw), mwh, tau, Terms(sides, cost, capacity)


def plan(ders, outlook=None, rules="fingrid", **market):
    settings = HourRules(rules=rules, market=market).market
    power_mw = np.array(np.broadcast_arrays(*(each[0] for each in ders)), dtype=float).T
    hour = Hour(
        settings.to_market(),
        tuple(Unit(f"der {number}", each[2]) for number, each in enumerate(ders)),
        Availability(power_mw, np.broadcast_to([float(each[1]) for each in ders], power_mw.shape)),
        np.full(len(power_mw), 1 / len(power_mw)),
    )
    return hour, *plan_offers(hour, settings, [each[3] for each in ders], outlook or Outlook())


def settle(hour, offer, taken_mw, prices, actual=None):
    actual = actual or Availability(hour.scenarios.power_mw[0], hour.scenarios.energy_mwh[0])
    total = Earnings.nothing(len(hour.units))
    for game in games_of(offer, taken_mw):
        played = PlayedHour(hour_of(hour, offer, game.players))
        outcome = played.evaluate(held_by(offer, game.players, actual), game.accepted_share, game.dvpps)
        price = played.hour.market.price_eur_per_mw(prices, game.accepted_share)
        total += earnings(offer, game, outcome.realized, price, actual)
    return total


def curve(offer):
    return [(bid.product, bid.mw, bid.price_eur_per_mw) for bid in offer.bids]


def test_an_ask_spreads_the_cost_of_all_that_is_held_over_what_can_be_sold():
    # It holds 9 MW on average and is sure of 6, which is also its best bid.
    _, up, _ = plan([der([6, 10, 10, 10], cost=10.001)], mix=FCR)
    assert curve(up) == [("fcr_d_up", 6, 15.01)]


def test_ders_that_cannot_be_offered_say_why():
    ders = [
        der(5),
        der(5, "spot"),
        der([0, 9], 1.0),
        der(5, sides=["down"]),
        der(5, 0.0, BOTH),
        der(0.3, 7.0),
    ]
    _, up, _ = plan(ders, mix=FCR)
    assert [(each.left_out, each.ask_eur_per_mw) for each in up.positions] == [
        (None, 0),
        ("no_spot", None),
        ("nothing_firm", None),
        ("not_allowed", None),
        ("other_side", 0),
        ("below_minimum", 7),
    ]


def test_a_small_addition_joins_the_next_step_and_no_step_is_under_the_offer_price():
    ders = [der(2), der(1, 3.0), der(0.5, 8.0), der(4, 9.0)]
    _, up, _ = plan(ders, mix=FCR, offer_price_eur_per_mw={"fcr_d_up": 5})
    assert curve(up) == [("fcr_d_up", 3, 5), ("fcr_d_up", 4.5, 9)]


@pytest.mark.parametrize("seed", range(20))
def test_at_most_four_steps_hold_each_der_at_its_ask_or_above_and_the_free_at_0(seed):
    random = np.random.default_rng(seed)
    ders = [
        der(random.uniform(1, 9, 10), random.uniform(1, 90), tau=random.uniform(0.1, 3)) for _ in range(9)
    ]
    hour, up, _ = plan([der(5), *ders], mix={"ffr": 1, "fcr_d_up": 3} if seed % 2 else FCR)
    assert 1 < len(up.steps) <= 4
    assert (up.steps[0].price_eur_per_mw, up.steps[0].members) == (0, (0,))
    for step in up.steps:
        asking = [at for at, each in enumerate(up.positions) if each.ask_eur_per_mw <= step.price_eur_per_mw]
        assert list(step.members) == asking
        [best] = plan_bids(hour_of(hour, up, step.members))
        assert (best.bid_mw, best.reliability) == (step.bid_mw, step.dvpps[0].reliability)
        assert best.expected_mw == pytest.approx(step.dvpps[0].expected_mw)
    assert sum(bid.mw for bid in up.bids if not bid.fallback) == pytest.approx(up.bid_mw)
    stored = TypeAdapter(Offer)
    assert stored.validate_json(stored.dump_json(up)) == up


def test_a_store_serves_both_sides_with_its_energy_and_its_room():
    _, up, down = plan([der(12, sides=BOTH, mwh=5, capacity=6)], mix=FCR)
    assert (curve(up), curve(down)) == ([("fcr_d_up", 10, 0)], [("fcr_d_down", 3, 0)])


@pytest.mark.parametrize(
    ("cost", "mwh", "bids_mw"), [("spot", 6, (0, 12)), (0.0, 12, (12, 0)), (0.0, 0, (0, 12))]
)
def test_a_store_that_can_serve_one_side_only_has_all_its_power_there(cost, mwh, bids_mw):
    _, up, down = plan([der(12, cost, BOTH, mwh=mwh, capacity=12)], mix=FCR)
    assert (up.bid_mw, down.bid_mw) == bids_mw


@pytest.mark.parametrize(
    ("spot", "up_prices", "side"),
    [(40, (9, 9), "down"), (1, (9, 9), "up"), (40, (0, 60), "up"), (-30, (1, 1), "up"), (4, (9, 9), "down")],
)
def test_a_producer_takes_the_side_of_the_higher_margin_and_ties_go_down(spot, up_prices, side):
    outlook = Outlook({"fcr_d_up": up_prices, "fcr_d_down": (5, 5)}, spot_eur_per_mwh=spot)
    _, *offers = plan([der(10, "spot", BOTH)], outlook, mix=FCR)
    assert [offer.side for offer in offers if offer.bids] == [side]


def test_a_producer_under_one_sides_minimum_joins_the_other():
    _, up, down = plan([der(5), der(0.6, sides=BOTH)], Outlook({"fcr_d_down": (9,)}), mix=FCR)
    assert (up.bid_mw, down.positions[1].left_out) == (5.6, "other_side")


def test_a_pair_must_be_deliverable_either_way():
    slow, short = der(10, tau=2), der(10, mwh=1, capacity=1)
    for unit, alone_mw, paired_mw in ((slow, 3.9, 3.9), (short, 10, 3)):
        assert plan([unit], mix={"ffr": 1}, combination=False)[1].bid_mw == alone_mw
        assert plan([unit], mix={"ffr": 1})[1].bid_mw == paired_mw


@pytest.mark.parametrize(
    ("ffr", "fcr_d_up", "payoff_cents"),
    [
        (0, 8, (4000, 0)),
        (9, 8, (4000, 0)),
        (15, 8, (7500, 0)),
        (0, 30, (15000, 30000)),
        (50, 99, (25000, 50000)),
    ],
)
def test_at_most_one_part_of_a_pair_is_sold(ffr, fcr_d_up, payoff_cents):
    hour, up, _ = plan([der(5), der(10, 20.0)], Outlook(posted_eur_per_mw={"fcr_d_up": 10}), mix={"ffr": 1})
    assert curve(up) == [("ffr", 5, 10), ("fcr_d_up", 5, 0), ("ffr", 10, 20), ("fcr_d_up", 10, 20)]
    prices = {"ffr": ffr, "fcr_d_up": fcr_d_up}
    assert settle(hour, up, taken_by_price(up.bids, prices), prices).payoff_cents == payoff_cents


def test_the_pool_is_paid_for_exactly_the_mw_that_were_taken():
    hour, up, _ = plan([der(6), der(10, 20.0)], mix={"ffr": 1, "fcr_d_up": 1})
    taken_mw = taken_in_merit_order(up.bids, {"ffr": 2, "fcr_d_up": 9})
    assert taken_mw == (2, 1, 3, 0, 2.5, 2.5)
    paid = settle(hour, up, taken_mw, {"ffr": 7, "fcr_d_up": 20})
    assert (paid.total_cents, paid.holding_cost_cents) == (2 * 700 + 9 * 2000, (0, 20000))
    assert sum(taken_in_merit_order(up.bids, {"ffr": 9})) == 9


def test_the_mix_looks_at_each_day_and_ties_go_to_pairs():
    assert plan([der(8)], Outlook({"ffr": (0, 0), "fcr_d_up": (9, 9)}))[1].mix == {"ffr": 1}
    slow = [der(10, 30.0, tau=2)]
    assert plan(slow, Outlook({"ffr": (0, 0), "fcr_d_up": (40, 40)}))[1].mix == {"ffr": 1, "fcr_d_up": 3}
    # FFR's mean of 70 € is under the ask of 76 €, but its one dear day is far above.
    assert "ffr" in plan(slow, Outlook({"ffr": (490, *[0] * 6), "fcr_d_up": (31,) * 7}))[1].mix


def test_dvpps_that_are_judged_apart_have_their_own_bids_and_results():
    ders = [der([10] * 9 + [0]), der([0] + [10] * 9)]
    hour, up = plan(ders, rules="paper", mix=FCR, penalty_factor=1)
    assert [(bid.dvpp, bid.mw) for bid in up.bids] == [(0, 10), (1, 10)]
    actual, prices = Availability(np.array([10.0, 6]), np.full(2, np.inf)), {"fcr_d_up": 1}
    assert settle(hour, up, (10, 10), prices, actual).total_cents == 0
    assert settle(hour, up, (10, 0), prices, actual).payoff_cents == (1000, 0)
    assert settle(hour, up, (10, 6), prices, actual).payoff_cents == (1000, 600)


@pytest.mark.parametrize("seed", range(5))
def test_the_papers_rules_give_one_step_with_the_engines_own_bids(seed):
    random = np.random.default_rng(seed)
    ders = [der(random.uniform(0, 9, 10), "spot", BOTH, tau=random.uniform(0.1, 3)) for _ in range(4)]
    expected = {"ffr": random.uniform(0, 30), "fcr_d_up": 9.0}
    hour, up = plan(ders, Outlook(posted_eur_per_mw=expected), rules="paper", mix="auto")
    settings = HourRules(market={"mix": "auto"}).market
    chosen = choose_mix(hour, settings.mixes, prices_for_mix_choice(expected))
    assert up == plain_offer(settings, chosen.market.mix, plan_bids(chosen), 4)


def test_a_missing_spot_price_is_the_mean_of_the_week_at_that_hour():
    day = datetime(2025, 4, 12, tzinfo=UTC)
    spot = {day - timedelta(days=back): price for back, price in ((1, -10.0), (7, 40.0), (8, 99.0))}
    assert Outlook.at(day, day, {}, spot) == Outlook({}, {}, 15, spot_is_recent_mean=True)
    assert Outlook.at(day, day, {}, spot | {day: 0.0}) == Outlook({}, {}, 0)
    assert Outlook.at(day, day, {}, {}) == Outlook()
