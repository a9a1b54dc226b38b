"""A day of 24 hours and 25 scenarios, both games and their allocation, beside the last release.

Each day runs in a process of its own, through the code of `dvpp solve`. Where a day takes long, evenly spaced
hours are timed and scaled to 24. Arguments choose the pool sizes.
"""

import os
import sys
import tempfile
import time
from collections.abc import Iterator

from app.engine.choices import PenaltyBasis
from app.engine.play import plan_bids
from app.solve.service import solve_hours
from benchmarks.engine_fleets import as_input, generated_hour
from benchmarks.released import RELEASE, in_new_process
from benchmarks.report import duration, peak_memory_mb, print_table, seconds

# DERs, fleet, and the hours timed
DAYS: dict[PenaltyBasis, list[tuple[int, str, int]]] = {
    "shortfall": [
        *((20, "mixed", 24), (21, "mixed", 24), (21, "outages", 24), (21, "gusts", 24)),
        *((200, "mixed", 8), (200, "outages", 8), (1000, "mixed", 2), (2000, "mixed", 2)),
    ],
    "whole_bid": [(3, "mixed", 24), (16, "mixed", 24), (20, "gusts", 4), (21, "mixed", 8), (200, "mixed", 4)],
}


def warm_up() -> float:
    """The CPU seconds that it takes to compile the kernels, or to load them."""
    started_s = time.process_time()
    solve_hours([as_input(generated_hour("gusts", ders, 12)) for ders in (10, 21)])
    return time.process_time() - started_s


def play_day(fleet: str, ders: int, basis: PenaltyBasis, hours: int) -> tuple[float, float, float, float]:
    """CPU seconds, wall seconds, CPU seconds for the bids alone, and peak memory."""
    warm_up()
    apart = 24 // hours
    cases = [generated_hour(fleet, ders, hour, basis=basis) for hour in range(apart // 2, 24, apart)]
    inputs, started_s = [as_input(case) for case in cases], time.process_time()
    wall_s = seconds(lambda: solve_hours(inputs))
    solved_s = time.process_time()
    for case in cases:
        plan_bids(case.hour)
    bids_s = time.process_time() - solved_s
    return (solved_s - started_s) * apart, wall_s * apart, bids_s * apart, peak_memory_mb()


def day_rows(sizes: list[int]) -> Iterator[list[object]]:
    for basis, days in DAYS.items():
        for ders, fleet, hours in days:
            if ders in sizes or not sizes:
                day = fleet, ders, basis, hours
                cpu_s, wall_s, bids_s, peak_mb = in_new_process(play_day, *day)
                former_cpu_s, former_wall_s, _, former_mb = in_new_process(play_day, *day, released=True)
                yield [
                    *(basis, f"{ders:,}", fleet, hours),
                    *(duration(cpu_s), duration(former_cpu_s), f"{former_cpu_s / cpu_s:.1f}"),
                    f"{duration(wall_s)} / {duration(former_wall_s)}",
                    f"{peak_mb:.0f} / {former_mb:.0f} MB",
                    duration(bids_s),
                ]


def main() -> None:
    with tempfile.TemporaryDirectory() as empty:
        os.environ["NUMBA_CACHE_DIR"] = empty
        compile_s, former_s = (
            in_new_process(warm_up, released=each) - in_new_process(warm_up, released=each)
            for each in (False, True)
        )
        print(f"Compiling the games' kernels takes {duration(compile_s)}, against {duration(former_s)}.")
        header = ["Sanction", "DERs", "Fleet", "Hours timed", "CPU time", f"Release {RELEASE}", "Speed-up"]
        header += ["Wall time on all cores, now / then", "Peak memory", "Bids only"]
        print_table("One day", header, day_rows([int(size) for size in sys.argv[1:]]))


if __name__ == "__main__":
    main()
