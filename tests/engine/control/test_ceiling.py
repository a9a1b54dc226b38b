import math

import pytest

from app.engine.capability import capability_mw
from app.engine.control import fixed_filters
from app.engine.control.ceiling import ceiling_mw
from app.engine.fleet import Unit
from app.engine.market import Market
from tests.support.control import BATTERY, PV, WIND, fleet, market_of, quarter_hour_case, random_case

FAST_STORE = Unit("store", 0.001)
FCR_D_UP_S = 0.86 * 7.5 / 2 + 0.93 * 22.5 + 1170  # the area under ρ


@pytest.mark.parametrize(
    ("mix", "ders", "expected_mw"),
    [
        ((1, 0), [(WIND, 10)], 10 * (1 - math.exp(-0.5))),
        ((1, 1), [(BATTERY, 15, 5)], 3.75),
        ((0, 1), [(FAST_STORE, 10, 1)], 3600 / FCR_D_UP_S),
        ((1, 0), [(FAST_STORE, 10, 0.01)], 36 / 6.5),
        ((1, 1), [(FAST_STORE, 10, 1)], 7200 / (FCR_D_UP_S + 6.5)),
        ((1, 1), [(FAST_STORE, 10, 0), (PV, 0)], 0),
        ((1, 1), [(PV, 0)], 0),
    ],
)
def test_ceilings_known_in_closed_form(mix, ders, expected_mw):
    assert ceiling_mw(market_of(*mix), *fleet(*ders)) == pytest.approx(expected_mw, rel=2e-3, abs=1e-9)


def test_no_controller_beats_the_ceiling():
    for seed in range(60):
        market, share, units, available = random_case(seed, most_ders=8)
        adaptive_mw = capability_mw(market, units, available, share)
        assert adaptive_mw <= ceiling_mw(market, units, available, share) * 1.001 + 1e-9, seed
        fixed_mw = fixed_filters.capability_mw(market, units, available, share)
        assert fixed_mw <= ceiling_mw(market, units, available, share, with_tolerance=True) * 1.001 + 1e-9, (
            seed
        )


def test_adaptive_is_within_three_percent_on_wind_pv_and_batteries_of_a_quarter_hour():
    for seed in range(70):
        market, _, units, available = quarter_hour_case(seed)
        assert capability_mw(market, units, available) >= 0.97 * ceiling_mw(market, units, available), seed


def test_a_store_of_seconds_could_do_more_than_adaptive_asks_of_it():
    ders = fleet((Unit("hydro", 8), 20), (Unit("supercapacitor", 0.01), 10, 20 / 3600))
    assert capability_mw(Market(), *ders) < 0.8 * ceiling_mw(Market(), *ders)


@pytest.mark.parametrize("scale", [1e-5, 1e5])
def test_the_ceiling_scales_with_the_fleet(scale):
    def at(size):
        return ceiling_mw(Market(), *fleet((WIND, 20 * size), (Unit("battery", 0.1), 9 * size, 0.004 * size)))

    assert at(scale) == pytest.approx(scale * at(1), rel=1e-6)
