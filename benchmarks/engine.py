"""A day of 24 hours and 25 scenarios, both games and their allocation, against its time and memory targets.

Each day runs in a process of its own, through the code of `dvpp solve`. Arguments choose the pool sizes.
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from benchmarks.engine_fleets import FLEETS, as_input, generated_hour
from benchmarks.report import duration, peak_memory_mb, print_table, seconds, verdict

# DERs: seconds, MB
TARGETS = {3: (0.25, None), 16: (3, None), 20: (60, 1000), 200: (60, 1000), 1000: (600, 2000)}


def compile_kernels() -> None:
    from app.solve.service import solve_hours

    solve_hours([as_input(generated_hour("gusts", ders, 12)) for ders in (10, 21)])


def play_day(fleet: str, ders: int) -> tuple[float, float, float, float, int, int]:
    from app.engine.play import plan_bids
    from app.solve.service import solve_hours

    compile_kernels()
    cases = [generated_hour(fleet, ders, hour) for hour in range(24)]
    inputs, solved = [as_input(case) for case in cases], []
    started_s = time.process_time()
    day_s = seconds(lambda: solved.append(solve_hours(inputs)), repeats=3 if ders < 20 else 1)
    cpu_s = (time.process_time() - started_s) / len(solved)
    bids_s = seconds(lambda: [plan_bids(case.hour) for case in cases])
    split = sum(len(hour.dvpps) > 1 for hour in solved[0])
    failed = sum(not all(dvpp.passed for dvpp in hour.dvpps) for hour in solved[0])
    return day_s, cpu_s, bids_s, peak_memory_mb(), split, failed


def in_new_process(work: Callable[..., object], *arguments: object):
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(work, *arguments).result()


def day_rows(sizes: list[int]) -> Iterator[list[object]]:
    for ders in sizes:
        target_s, target_mb = TARGETS[ders]
        for fleet in FLEETS if ders < 1000 else ["mixed"]:
            day_s, cpu_s, bids_s, peak_mb, split, failed = in_new_process(play_day, fleet, ders)
            target = duration(target_s) + (f", {target_mb:,} MB" if target_mb else "")
            met = day_s <= target_s and peak_mb <= (target_mb or peak_mb)
            figures = [
                duration(day_s),
                duration(cpu_s),
                f"{peak_mb:.0f} MB",
                target,
                verdict(met),
                duration(bids_s),
            ]
            yield [f"{ders:,}", fleet, f"{split} / {failed}", *figures]


def main() -> None:
    with tempfile.TemporaryDirectory() as empty:
        os.environ["NUMBA_CACHE_DIR"] = empty
        cold_s, warm_s = (seconds(lambda: in_new_process(compile_kernels)) for _ in range(2))
        print_table(
            "One day on all cores",
            [
                "DERs",
                "Fleet",
                "Hours split / failed",
                "Time",
                "CPU time",
                "Peak memory",
                "Target",
                "",
                "Bids only, one core",
            ],
            day_rows([int(size) for size in sys.argv[1:]] or list(TARGETS)),
        )
    print(f"\nCompiling the games' kernels takes {duration(cold_s - warm_s)}, once for an installation.")


if __name__ == "__main__":
    main()
