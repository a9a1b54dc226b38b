"""Capability by one python-control simulation for each coalition and scenario, beside our tables.

`python -m benchmarks.control_baseline`. The baseline gets every advantage: one run for each entry, at the bid
that our bisection found, over the first minute only, with all DERs in one system.
"""

import time

import control
import numpy as np

from app.engine.arrays import Floats
from app.engine.capability import limit_terms_mw
from app.engine.coalitions import members_of, subset_sums
from app.engine.control import fixed_filters, kernels
from app.engine.control.loop import CONTROL_TIME_CONSTANT_S
from app.engine.control.response import simulate
from app.engine.control.timeline import Obligation
from app.engine.control.verdict import judge
from app.engine.fleet import Availability
from app.engine.hour import Hour
from benchmarks.control_fleets import paper_day
from benchmarks.report import duration, print_table, seconds

SAMPLED_HOURS = (9, 12, 15)  # in daylight, so that every DER has power
TIME_S = np.linspace(0, 60, 1201)


def baseline_total_mw(hour: Hour, members: tuple[int, ...], available: Availability, bid_mw: float) -> Floats:
    """The paper's scheme as differential equations, for LPF and HPF units that do not run out."""
    tau = np.array([hour.units[member].time_constant_s for member in members])
    firm_share = np.array([hour.units[member].firm_share for member in members])
    power_mw, stores = available.power_mw, np.isfinite(available.energy_mwh)
    theta = np.where(stores, 0, power_mw / (firm_share @ power_mw))
    rest = power_mw * (stores if stores.any() else 1)
    kp = kernels.LEAST_PROPORTIONAL_GAIN + tau / kernels.LOOP_TIME_CONSTANT_S

    def rates(_t: float, state: Floats, wanted: Floats, _parameters: object) -> Floats:
        target, (lagged, output, integral) = state[0], state[1:].reshape(3, -1)
        error = theta * lagged + rest / rest.sum() * (target - theta @ lagged) - output
        free = kp * error + integral
        command = np.clip(free, 0, power_mw)
        released = 1 - np.clip((free - command) * np.sign(error) / (0.01 * power_mw), 0, 1)
        filters = [(wanted - target) / CONTROL_TIME_CONSTANT_S, (wanted - lagged) / tau]
        return np.concatenate([*filters, (command - output) / tau, kp**2 / (8 * tau) * error * released])

    def total(_t: float, state: Floats, _wanted: Floats, _parameters: object) -> float:
        return float(state[1:].reshape(3, -1)[1].sum())

    system = control.nlsys(rates, total, inputs=1, outputs=1, states=1 + 3 * len(members))
    wanted_mw = bid_mw * Obligation(hour.market).reference(TIME_S, "after")
    return control.input_output_response(system, TIME_S, wanted_mw, solve_ivp_method="LSODA").outputs


def main() -> None:
    hours = [case.hour for case in paper_day()]
    entries = sum(7 * len(hour.probabilities) for hour in hours)

    def simulated_tables() -> list[Floats]:
        return [fixed_filters.capability_table(hour.market, hour.units, hour.scenarios) for hour in hours]

    def formula_tables() -> list[Floats]:
        return [
            subset_sums(limit_terms_mw(hour.market, hour.units, hour.scenarios)).min(axis=0) for hour in hours
        ]

    tables, times_s, differences = simulated_tables(), [], []
    for index in SAMPLED_HOURS:
        hour = hours[index]
        for mask in range(1, 8):
            members, bid_mw = members_of(mask), tables[index][mask, 0]
            available = Availability(hour.scenarios.power_mw[0], hour.scenarios.energy_mwh[0]).of(members)
            start = time.perf_counter()
            total_mw = baseline_total_mw(hour, members, available, bid_mw)
            times_s.append(time.perf_counter() - start)
            ours = simulate(hour.market, [hour.units[m] for m in members], available, bid_mw, "fixed_filters")
            theirs = judge(Obligation(hour.market), bid_mw, TIME_S, total_mw)
            differences.append(abs(theirs.margin_mw - ours.margin_mw) / bid_mw)

    baseline_s = float(np.mean(times_s)) * entries
    rows = [[f"python-control, scaled up from {len(times_s)} runs", duration(baseline_s), "1"]]
    for name, tabulate in (
        ("fixed_filters, by bisection", simulated_tables),
        ("adaptive, by formula", formula_tables),
    ):
        time_s = seconds(tabulate, repeats=3)
        rows.append([name, duration(time_s), f"{float(f'{baseline_s / time_s:.2g}'):,.0f}"])
    print_table(
        f"Capability for the paper's day: {entries:,} entries", ["Method", "Time", "Times as fast"], rows
    )
    print(
        f"\nThe margins of python-control and the kernel differ by at most {max(differences):.2%} of the bid."
    )


if __name__ == "__main__":
    main()
