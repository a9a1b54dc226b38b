import numpy as np
import pytest

from app.engine.capability import capability_mw
from app.engine.control import fixed_filters
from app.engine.control.explain import explain_bid
from app.engine.control.loop import filtered_reference
from app.engine.control.response import simulate
from app.engine.control.timeline import Obligation
from app.engine.errors import EngineError
from app.engine.fleet import Availability, Unit
from app.engine.market import Market
from tests.support.control import BATTERY, MIXES, PV, WIND, fleet, market_of, random_case


def test_the_authors_figures_come_within_three_percent():
    units, available = fleet((PV, 10.3), (WIND, 18.9), (BATTERY, 15, 5))
    scenario = Availability(available.power_mw[None], available.energy_mwh[None])
    table_mw = fixed_filters.capability_table(Market(), units, scenario)[:, 0]
    published_mw = {0b001: 0.893 * 10.3, 0b010: 0.7225 * 18.9, 0b101: 14.05, 0b110: 22.65, 0b111: 32.95}
    assert {mask: table_mw[mask] for mask in published_mw} == pytest.approx(published_mw, rel=0.03)
    assert table_mw[0] == 0


@pytest.mark.parametrize("mix", MIXES)
@pytest.mark.parametrize("unit", [PV, WIND, Unit("load", 0.5)])
def test_a_der_alone_is_held_back_by_its_plant_and_not_by_its_loop(mix, unit):
    alone = fleet((unit, 10))
    formula_mw = capability_mw(market_of(*mix), *alone)
    assert 0.995 * formula_mw <= fixed_filters.capability_mw(market_of(*mix), *alone) <= 1.06 * formula_mw


def test_the_table_holds_each_coalition_in_each_scenario():
    units = [PV, Unit("load", 0.4), BATTERY]
    power_mw = np.array([[5, 2, 3], [5, 0, 3], [1, 2, 3], [5, 2, 3.0]])
    energy_mwh = np.array([[np.inf, np.inf, stored] for stored in (1, 1, 0, 0.05)])
    share = {"ffr": 0.5}
    table_mw = fixed_filters.capability_table(Market(), units, Availability(power_mw, energy_mwh), share)
    for mask in range(1, 8):
        members = [index for index in range(3) if mask >> index & 1]
        for k in range(4):
            own = Availability(power_mw[k], energy_mwh[k]).of(members)
            alone_mw = fixed_filters.capability_mw(Market(), [units[i] for i in members], own, share)
            assert table_mw[mask, k] == alone_mw


def test_the_capability_is_where_the_simulation_turns_from_pass_to_fail():
    limited = 0
    for seed in range(200):
        market, share, units, available = random_case(seed, most_ders=8)
        capability = fixed_filters.capability_mw(market, units, available, share)
        limit_mw = Obligation(market, share).firm_limit_mw(units, available)
        assert capability <= limit_mw, seed
        for part in (1, 0.99, 0.5):
            response = simulate(market, units, available, part * capability, "fixed_filters", share)
            assert response.passed, (seed, part)
            drawn_mwh = np.trapezoid(response.by_der_mw, response.time_s) / 3600
            assert (drawn_mwh <= available.energy_mwh * 1.01).all(), seed
        if capability < limit_mw:
            limited += 1
            above_mw = capability * 1.001 + 1e-6 * limit_mw
            assert not simulate(market, units, available, above_mw, "fixed_filters", share).passed, seed
    assert limited > 100


def test_the_factors_meet_the_participation_condition():
    for seed in range(40):
        market, share, units, available = random_case(seed, most_ders=8)
        if (available.power_mw * np.minimum(available.energy_mwh, 1)).any():
            response = simulate(market, units, available, 3, "fixed_filters", share)
            target_mw = 3 * filtered_reference(Obligation(market, share), response.time_s, 0.081)
            assert response.share_by_der_mw.sum(axis=0) == pytest.approx(target_mw, abs=1e-9), seed


def test_a_battery_stops_when_it_is_empty():
    units, available = fleet((Unit("battery", 0.1), 6, 0.5))
    response = simulate(market_of(0, 1), units, available, 3, "fixed_filters")
    assert response.time_s[response.total_mw > 0].max() == pytest.approx(600, rel=0.02)
    assert response.spent_mwh == pytest.approx([0.5])
    assert not response.passed
    assert fixed_filters.capability_mw(market_of(0, 1), units, available) == pytest.approx(1.5, rel=0.01)


@pytest.mark.parametrize("idle", [(BATTERY, 15, 0), (BATTERY, 0, 5), (PV, 0)])
def test_a_der_without_power_or_energy_spoils_nothing(idle):
    alone_mw = fixed_filters.capability_mw(Market(), *fleet((WIND, 10)))
    assert fixed_filters.capability_mw(Market(), *fleet((WIND, 10), idle)) == pytest.approx(
        alone_mw, rel=1e-4
    )
    assert fixed_filters.capability_mw(Market(), *fleet(idle)) == 0


def test_more_than_eight_ders_are_refused():
    with pytest.raises(EngineError, match="at most 8 DERs, not 9"):
        fixed_filters.capability_mw(Market(), *fleet(*[(WIND, 1)] * 9))


def test_h_names_the_instant_and_the_reason():
    wind = fleet((WIND, 10))
    failed = explain_bid(Market(), *wind, 10, "fixed_filters")
    # At 1 s, 0.557 of the bid is asked, 0.01 is forgiven, and the plant reaches 0.393 of its power.
    assert (failed.passed, failed.binding_time_s) == (False, 1)
    assert failed.margin_mw == pytest.approx(3.935 - 5.473, abs=0.03)
    assert failed.reason.endswith(" MW short at 1 s")
    passed = explain_bid(Market(), *wind, 5, "fixed_filters")
    assert (passed.passed, passed.binding_time_s) == (True, 1)
    assert "to spare" in passed.reason
    firm = explain_bid(Market(), *fleet((BATTERY, 8, 5)), 3, "fixed_filters")
    assert (firm.capability_mw, firm.reason) == (2, "1 MW short in firm power")
