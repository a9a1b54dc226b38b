"""Both controllers against the authors' figures and the ceiling: `python -m benchmarks.control_ceiling`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from app.engine.capability import capability_mw
from app.engine.coalitions import members_of
from app.engine.control import fixed_filters
from app.engine.control.ceiling import ceiling_mw
from app.engine.control.response import simulate
from app.engine.play import plan_bids
from benchmarks.control_fleets import PAPER_MARKET, paper_day, paper_plant
from benchmarks.report import print_table, verdict
from tests.support.control import quarter_hour_case, random_case

# The authors' program (github.com/cvonholly/dvpp_reward_mechanism) on the paper's plant, by bitmask.
AUTHORS_MW = {0b001: 0.893 * 10.3, 0b010: 0.7225 * 18.9, 0b101: 14.05, 0b110: 22.65, 0b111: 32.95}
TARGET = 0.03
FLEETS = 500


def coalition(mask: int, battery_mw: float) -> tuple[str, tuple[Any, ...]]:
    units, available = paper_plant(battery_mw)
    members = [units[member] for member in members_of(mask)]
    return " + ".join(unit.name for unit in members), (PAPER_MARKET, members, available.of(members_of(mask)))


def against_the_authors() -> Iterator[list[object]]:
    for mask, published_mw in AUTHORS_MW.items():
        name, fleet = coalition(mask, 15)
        ours_mw = fixed_filters.capability_mw(*fleet)
        off = ours_mw / published_mw - 1
        yield [name, f"{published_mw:.2f}", f"{ours_mw:.2f}", f"{off:+.1%}", verdict(abs(off) <= TARGET)]


def on_the_papers_plant() -> Iterator[list[object]]:
    with_battery = [(mask, battery_mw) for battery_mw in (15, 2.5) for mask in (4, 5, 6, 7)]
    for mask, battery_mw in [(1, 0), (2, 0), (3, 0), *with_battery]:
        name, fleet = coalition(mask, battery_mw)
        strict_mw, tolerant_mw = ceiling_mw(*fleet), ceiling_mw(*fleet, with_tolerance=True)
        adaptive_mw, fixed_mw = float(capability_mw(*fleet)), fixed_filters.capability_mw(*fleet)
        yield [
            name,
            f"{battery_mw:g} MW" if battery_mw else "",
            f"{strict_mw:.2f}",
            f"{adaptive_mw:.2f} ({adaptive_mw / strict_mw:.1%})",
            f"{tolerant_mw:.2f}",
            f"{fixed_mw:.2f} ({fixed_mw / tolerant_mw:.1%})",
        ]


def forecast_value(battery_mw: float) -> list[object]:
    def mean_mw(controller: str) -> float:
        hours = [replace(case.hour, controller=controller) for case in paper_day(battery_mw)]
        return sum(dvpp.expected_mw for hour in hours for dvpp in plan_bids(hour)) / len(hours)

    return [f"{battery_mw:g} MW", f"{mean_mw('adaptive'):.2f}", f"{mean_mw('fixed_filters'):.2f}"]


def on_generated_fleets(name: str, draw: Callable[[int], Any], *, has_target: bool) -> Iterator[list[object]]:
    shares: dict[str, list[float]] = {"adaptive": [], "fixed_filters": []}
    for market, accepted_share, units, available in map(draw, range(FLEETS)):
        fleet = (market, units, available, accepted_share)
        if (strict_mw := ceiling_mw(*fleet)) > 1e-6:
            tolerant_mw = ceiling_mw(*fleet, with_tolerance=True)
            shares["adaptive"].append(float(capability_mw(*fleet)) / strict_mw)
            shares["fixed_filters"].append(fixed_filters.capability_mw(*fleet) / tolerant_mw)
    for controller, found in shares.items():
        judged = has_target and controller == "adaptive"
        target = f"{1 - TARGET:.0%}: {verdict(min(found) >= 1 - TARGET)}" if judged else ""
        yield [name, controller, *(f"{share:.1%}" for share in np.quantile(found, [0.5, 0.05, 0])), target]


def at_the_capability() -> list[object]:
    """Σ w·α is the unit of the tolerance, so a shortfall is given as a share of the accepted bid."""
    shortfalls = []
    for market, accepted_share, units, available in map(random_case, range(4000)):
        if (bid_mw := float(capability_mw(market, units, available, accepted_share))) > 1e-6:
            response = simulate(market, units, available, bid_mw, "adaptive", accepted_share)
            accepted_mw = bid_mw * sum(market.weights(accepted_share).values())
            shortfalls.append((response.tolerance_mw - response.margin_mw) / accepted_mw)
    return [f"{len(shortfalls):,}", f"{sum(short > 0.01 for short in shortfalls)}", f"{max(shortfalls):.2%}"]


def main() -> None:
    header = ["Coalition", "Authors, MW", "fixed_filters, MW", "Difference", "Within 3%"]
    print_table("fixed_filters against the authors' program", header, against_the_authors())
    header = ["Coalition", "Battery", "Ceiling", "adaptive", "Ceiling with tolerance", "fixed_filters"]
    print_table("Capability on the paper's plant, MW", header, on_the_papers_plant())
    header = ["Battery", "adaptive", "fixed_filters"]
    print_table(
        "Mean forecast value of the paper's plant on a generated day, MW",
        header,
        map(forecast_value, (15, 2.5)),
    )
    rows = [
        *on_generated_fleets("wind, PV, batteries of 15 min or more", quarter_hour_case, has_target=True),
        *on_generated_fleets("hydro to supercapacitors", lambda seed: random_case(seed, 8), has_target=False),
    ]
    header = ["Fleets", "Controller", "Median", "5th percentile", "Worst", "Target"]
    print_table(f"Share of the ceiling on {FLEETS} generated fleets of each kind", header, rows)
    header = ["Generated fleets", "Failed", "Worst shortfall, of the bid"]
    print_table("adaptive at b = c(S)", header, [at_the_capability()])


if __name__ == "__main__":
    main()
