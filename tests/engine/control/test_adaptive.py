import numpy as np
import pytest

from app.engine.capability import capability_mw, held_power_mw, judge_bid
from app.engine.control.response import simulate
from app.engine.control.thinning import MAX_POINTS
from app.engine.control.timeline import Obligation
from app.engine.errors import EngineError
from app.engine.fleet import Unit
from app.engine.market import Market
from app.engine.products import Product
from app.engine.requirement import windows_s
from tests.support.control import BATTERY, PV, WIND, fleet, market_of, random_case


def able_cases(count):
    for seed in range(count):
        market, share, units, available = random_case(seed)
        capability = float(capability_mw(market, units, available, share))
        if capability > 1e-6:
            yield seed, market, share, units, available, capability


def envelopes_mw(market, share, units, available, time_s):
    fast_mw, lasting_mw = held_power_mw(market, available, share)
    held_mw = np.where(time_s <= windows_s(market, share)[0], fast_mw[:, None], lasting_mw[:, None])
    return held_mw * (1 - np.exp(-time_s / np.array([[unit.time_constant_s] for unit in units])))


def coasts(market, share, units, available, time_s):
    """Whether a slow store is still above its lasting envelope, having had more power in the fast window."""
    fast_mw, lasting_mw = held_power_mw(market, available, share)
    slow = np.array([unit.time_constant_s > time_s / 7 for unit in units])
    return (
        0 < windows_s(market, share)[0] <= time_s and (slow & (lasting_mw > 0) & (lasting_mw < fast_mw)).any()
    )


def test_every_bid_up_to_the_capability_passes_within_the_fleets_power_and_energy():
    for seed, market, share, units, available, capability in able_cases(500):
        for bid_mw in (capability, capability * np.random.default_rng(seed).random()):
            response = simulate(market, units, available, bid_mw, "adaptive", share)
            assert (response.total_mw - response.required_mw).min() > -0.7 * response.tolerance_mw, seed
            assert response.passed, seed
            assert (response.by_der_mw >= 0).all(), seed
            assert (response.by_der_mw <= available.power_mw[:, None] * (1 + 1e-12)).all(), seed
            drawn_mwh = np.trapezoid(response.by_der_mw, response.time_s) / 3600
            assert (drawn_mwh <= available.energy_mwh * (1 + 1e-4)).all(), seed
            # Trapezoids between the instants miss some hundredths of a second at each edge.
            edges_mwh = 0.05 * bid_mw / 3600
            assert (abs(response.spent_mwh - drawn_mwh) <= 0.01 * drawn_mwh + edges_mwh).all(), seed


def test_five_percent_more_falls_short_as_the_formula_says_wherever_speed_or_energy_is_the_limit():
    failures = 0
    for seed, market, share, units, available, capability in able_cases(500):
        verdict = judge_bid(market, units, available, 1.05 * capability, share)
        if verdict.binding_time_s is None or coasts(market, share, units, available, verdict.binding_time_s):
            continue
        response = simulate(market, units, available, 1.05 * capability, "adaptive", share)
        near = abs(response.time_s - verdict.binding_time_s) < 0.011
        short_mw = (response.required_mw - response.total_mw)[near].max()
        assert short_mw == pytest.approx(-verdict.margin_mw, rel=0.03), seed
        # Where the binding instant asks for under 21% of the bid, 5% of that is within the tolerance.
        obligation = Obligation(market, share)
        if obligation.required(np.array([verdict.binding_time_s]))[0] > 0.22 * obligation.weight:
            assert not response.passed, seed
            failures += 1
    assert failures > 200


def test_the_factors_meet_the_participation_condition_unless_saturated_or_running_ahead():
    unsaturated = exact = 0
    for seed, market, share, units, available, capability in able_cases(150):
        response = simulate(market, units, available, 0.6 * capability, "adaptive", share)
        time_s = response.time_s
        # 1/(τ_c·s + 1) on b·Y, as a convolution.
        age_s = np.arange(0.5, 1000) * 1e-3
        kernel = np.exp(-age_s / 0.081) / np.exp(-age_s / 0.081).sum()
        picked = np.arange(0, len(time_s), 23)
        past = Obligation(market, share).reference((time_s[picked, None] - age_s).ravel(), "before")
        target_mw = 0.6 * capability * past.reshape(len(picked), -1) @ kernel

        free = envelopes_mw(market, share, units, available, time_s).sum(axis=0)[picked] > target_mw
        shares_mw = response.share_by_der_mw[:, picked]
        references_mw = response.reference_by_der_mw[:, picked]
        on_time = free & (references_mw == shares_mw).all(axis=0)
        close = {"abs": 4e-3 * capability}
        assert shares_mw.sum(axis=0)[free] == pytest.approx(target_mw[free], **close), seed
        assert references_mw.sum(axis=0)[on_time] == pytest.approx(target_mw[on_time], **close), seed
        assert (references_mw >= shares_mw).all(), seed
        unsaturated, exact = unsaturated + free.sum(), exact + on_time.sum()
    assert unsaturated > exact > 3000


def test_slow_roles_are_used_first_and_a_role_shares_by_envelope():
    load = Unit("load", 0.5)
    units, available = fleet((PV, 2), (WIND, 4), (load, 3), (BATTERY, 10, 5))
    response = simulate(market_of(0, 1), units, available, 7.5, "adaptive")
    assert response.roles == ("lpf", "lpf", "bpf", "hpf")
    assert response.by_der_mw[:, -1] == pytest.approx([2, 4, 1.5, 0], abs=1e-6)
    response = simulate(market_of(0, 1), units, available, 3, "adaptive")
    assert response.by_der_mw[:, -1] == pytest.approx([1, 2, 0, 0], abs=1e-6)


def test_a_registered_role_overrides_the_default():
    units, available = fleet((WIND, 4), (Unit("battery", 0.1, role="lpf"), 4, 5))
    response = simulate(market_of(0, 1), units, available, 4, "adaptive")
    assert response.by_der_mw[:, -1] == pytest.approx([2, 2], abs=1e-6)


def test_a_slow_unit_runs_ahead_of_the_moment_when_a_supercapacitor_is_spent():
    units, available = fleet((Unit("cap", 0.01, role="lpf"), 30, 300 / 3600), (Unit("hydro", 15), 10))
    capability = float(capability_mw(Market(), units, available))
    response = simulate(Market(), units, available, capability, "adaptive")
    at_5_s = np.searchsorted(response.time_s, 5)
    assert response.reference_by_der_mw[1, at_5_s] > 2 * response.share_by_der_mw[1, at_5_s]
    assert response.passed


def test_only_the_accepted_share_is_owed():
    units, available = fleet((WIND, 10))
    assert not simulate(Market(), units, available, 18, "adaptive").passed
    response = simulate(Market(), units, available, 18, "adaptive", {"ffr": 0})
    assert response.passed
    assert (response.required_mw[-1], response.tolerance_mw) == pytest.approx((9, 0.09))
    with pytest.raises(EngineError, match="took nothing"):
        simulate(Market(), units, available, 18, "adaptive", {"ffr": 0, "fcr_d_up": 0})


def test_a_new_product_needs_no_change():
    slow = Product("slow", "Slow", ((0, 0), (50, 1), (300, 1)), ((0, 0), (60, 1), (300, 1)), duration_s=300)
    market = Market(mix={"slow": 1}, products={"slow": slow})
    units, available = fleet((Unit("hydro", 20), 5), (BATTERY, 40, 0.25))
    capability = float(capability_mw(market, units, available))
    assert simulate(market, units, available, capability, "adaptive").passed
    assert not simulate(market, units, available, 1.05 * capability, "adaptive").passed


def test_a_thinned_response_draws_the_same_curves_and_keeps_the_worst_instant():
    for seed, market, share, units, available, capability in able_cases(20):
        full = simulate(market, units, available, 1.02 * capability, "adaptive", share)
        thin = full.thinned()
        assert len(thin.time_s) <= MAX_POINTS
        assert full.worst_time_s in thin.time_s
        assert thin.by_der_mw.sum(axis=0) == pytest.approx(thin.total_mw)
        drawn_mw = np.interp(full.time_s, thin.time_s, thin.total_mw)
        assert drawn_mw == pytest.approx(full.total_mw, abs=2e-3 * capability), seed
