"""`dvpp backtest` beside the last release, and a day under the rules `fingrid` beside one under `paper`."""

import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from app.solve.inputs import HourInput
from app.solve.service import solve_hour
from benchmarks.engine_fleets import as_input, generated_hour
from benchmarks.released import RELEASE, environment
from benchmarks.report import duration, print_table, seconds

SEVEN_FARMS = Path(__file__).resolve().parents[2] / "shared" / "sites" / "seven-farms"


def backtest_s(*, released: bool) -> tuple[float, float]:
    """The whole command's wall time, and the processor time of all its processes."""

    def run(*options: str) -> None:
        command = [sys.executable, "-m", "app.cli", "backtest", SEVEN_FARMS, "--json", *options]
        subprocess.run(command, env=environment(released=released), check=True, capture_output=True)

    def used_s() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    run("--to", "2010-07-06")  # compiles the kernels
    before_s = used_s()
    return seconds(run), used_s() - before_s


def backtest_rows() -> Iterator[list[object]]:
    before, now = backtest_s(released=True), backtest_s(released=False)
    for what, before_s, now_s in zip(("Wall time", "Processor time"), before, now, strict=True):
        yield [what, duration(before_s), duration(now_s), f"{before_s / now_s:.1f}"]


def day_under(rules: str, ders: int) -> list[HourInput]:
    """The mixed fleet, with half-full stores. The spot price runs from −5 to 41 €/MWh, so all steps occur."""
    hours = []
    for hour in range(24):
        given = as_input(generated_hour("mixed", ders, hour)).model_dump(
            exclude_unset=True, exclude={"market"}
        )
        for der in given["ders"]:
            der["kind"] = der["name"].partition("-")[0]
            if der["scenarios_mwh"]:
                der["energy_mwh"] = 2 * max(*der["scenarios_mwh"], der["actual_mwh"])
        prices = {"ffr": 48.9 * (hour % 4 == 0), "fcr_d_up": 12.0, "fcr_d_down": 9.0, "spot": 2.0 * hour - 5}
        hours.append(HourInput.model_validate(given | {"rules": rules, "prices_eur_per_mw": prices}))
    return hours


def day_s(hours: list[HourInput]) -> float:
    solve_hour(hours[0])
    times_s = []
    while sum(times_s) < 1:
        began_s = time.process_time()
        for hour in hours:
            solve_hour(hour)
        times_s.append(time.process_time() - began_s)
    return min(times_s)


def rules_rows(sizes: list[int]) -> Iterator[list[object]]:
    for ders in sizes:
        paper_s, fingrid_s = (day_s(day_under(rules, ders)) for rules in ("paper", "fingrid"))
        yield [ders, duration(paper_s), duration(fingrid_s), f"{fingrid_s / paper_s:.1f}"]


def main(sizes: list[int]) -> None:
    header = ["DERs", "paper", "fingrid", "Ratio"]
    print_table("Processor time of a day, by rules", header, rules_rows(sizes or [3, 8, 12, 16, 20, 30, 200]))
    if not sizes and SEVEN_FARMS.exists():
        print_table("dvpp backtest sites/seven-farms", ["", RELEASE, "Now", "Times as fast"], backtest_rows())


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]])
