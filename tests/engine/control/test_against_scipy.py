"""The discrete kernel against the differential equations, integrated by scipy."""

import numpy as np
import pytest
from scipy import signal
from scipy.integrate import solve_ivp

from app.engine.capability import capability_mw
from app.engine.control.response import simulate
from app.engine.fleet import Unit
from app.engine.market import Market
from tests.support.control import BATTERY, PV, WIND, fleet

UNTIL_S = 35


def closed_loop_mw(time_s, reference_mw, tau, limit_mw, feed_forward):
    """PI with a clamped integrator on a saturated first-order plant. It shares no code with the kernel."""
    kp = 12 + 100 * tau
    ki = kp**2 / (8 * tau)
    slopes = np.diff(reference_mw) / np.diff(time_s)

    def rates(t, state):
        output, integral = state
        k = min(np.searchsorted(time_s, t, side="right") - 1, len(slopes) - 1)
        wanted = reference_mw[k] + slopes[k] * (t - time_s[k])
        forward = min(max(wanted + tau * slopes[k], 0), limit_mw) if feed_forward else 0
        free = forward + kp * (wanted - output) + integral
        command = min(max(free, 0), limit_mw)
        winding = (free - command) * np.sign(wanted - output)
        released = 1 - min(max(winding / (0.01 * limit_mw), 0), 1)
        return [(command - output) / tau, ki * (wanted - output) * released]

    solved = solve_ivp(rates, (0, time_s[-1]), [0, 0], "LSODA", time_s, max_step=0.05, rtol=1e-5, atol=1e-7)
    return solved.y[0]


def paper_reference(time_s):
    ffr = np.clip((10 - time_s) / 5, 0, 1)
    fcr = np.select([time_s <= 7.5, time_s <= 30], [time_s / 7.5, 0.86 + 0.19 * (time_s - 7.5) / 22.5], 1)
    return (ffr + fcr) / 2


@pytest.mark.parametrize(
    "ders",
    [
        [(PV, 10.3), (WIND, 18.9), (BATTERY, 2.5, 5)],
        [(Unit("hydro", 8), 20), (Unit("load", 0.5), 3), (Unit("battery", 0.1), 4, 5)],
    ],
)
def test_adaptive_loops(ders):
    units, available = fleet(*ders)
    bid_mw = float(capability_mw(Market(), units, available))
    response = simulate(Market(), units, available, bid_mw, "adaptive")
    early = response.time_s <= UNTIL_S
    for index, unit in enumerate(units):
        reference_mw = response.reference_by_der_mw[index, early]
        limit_mw = available.power_mw[index]
        expected_mw = closed_loop_mw(
            response.time_s[early], reference_mw, unit.time_constant_s, limit_mw, True
        )
        assert response.by_der_mw[index, early] == pytest.approx(expected_mw, abs=3e-3 * bid_mw)


def test_fixed_filters_from_the_papers_transfer_functions():
    load = Unit("load", 0.5)
    units, available = fleet((PV, 10), (WIND, 15), (load, 4), (BATTERY, 12, 5))
    response = simulate(Market(), units, available, 24, "fixed_filters")
    fine_s = np.arange(0, UNTIL_S, 0.002)

    def through(power_mw, tau):
        return signal.lsim(([1], [tau, 1]), power_mw, fine_s)[1]

    wanted_mw = 24 * paper_reference(fine_s)
    pv_mw, wind_mw = 10 / 32 * through(wanted_mw, 1.5), 15 / 32 * through(wanted_mw, 2)
    load_mw = 4 / 16 * through(through(wanted_mw, 0.5) - pv_mw - wind_mw, 0.5)
    references_mw = [pv_mw, wind_mw, load_mw, through(wanted_mw, 0.081) - pv_mw - wind_mw - load_mw]
    # The kernel's first steps of 10 ms are coarse for a battery's loop, but nothing is required yet.
    early = (response.time_s >= 0.1) & (response.time_s <= fine_s[-1])
    for index, (unit, reference_mw) in enumerate(zip(units, references_mw, strict=True)):
        limit_mw = available.power_mw[index]
        output_mw = closed_loop_mw(fine_s, reference_mw, unit.time_constant_s, limit_mw, False)
        expected_mw = np.interp(response.time_s[early], fine_s, output_mw)
        assert response.by_der_mw[index, early] == pytest.approx(expected_mw, abs=3e-3 * 24)
