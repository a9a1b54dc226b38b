"""A large day with one worker process and with two, and the API's latency meanwhile.

All is real: `dvpp serve --no-worker` on the embedded Postgres, `dvpp worker` processes, and HTTP.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from benchmarks.report import duration, print_table, seconds, verdict
from tests.support.client import Api
from tests.support.days import large_day, results, run, start
from tests.support.plant import Plant
from tests.support.processes import Installation

_TARGET_SPEED_UP = 1.7
_TARGET_LATENCY_S = 0.1
_PROBE_EVERY_S = 0.05


@dataclass(frozen=True)
class Timed:
    submitted_s: float
    settled_s: float
    results: object


def play(api: Api, ders: int, meanwhile: Callable[[], object] = lambda: time.sleep(0.25)) -> Timed:
    """Timed by the service's own record, from each request to the end of its job."""
    plant, jobs = large_day(api, ders), []
    for kind in ("bid", "evaluate"):
        path = f"/jobs/{start(plant, kind)['id']}"
        while not (job := api.get(path))["finished_at"]:
            meanwhile()
        if job["error"]:
            raise SystemExit(job["error"])
        jobs.append(job)
    total_s = sum(_elapsed_s(job, "finished_at") for job in jobs)
    return Timed(_elapsed_s(jobs[0], "submitted_at"), total_s, results(plant))


def _elapsed_s(job: dict[str, str], until: str) -> float:
    return (datetime.fromisoformat(job[until]) - datetime.fromisoformat(job["created_at"])).total_seconds()


class Probe:
    """Times three usual requests about another pool."""

    def __init__(self, plant: Plant) -> None:
        self._requests = {
            "List the DERs": lambda: plant.api.get("/ders", pool_id=plant.pool_id),
            "Read a settlement": lambda: plant.api.get(f"{plant.path}/settlement"),
            "Post a 25-member forecast": lambda: plant.post_forecasts({"der-0": [1.0] * 25}),
        }
        self.times_s: dict[str, list[float]] = {name: [] for name in self._requests}

    def __call__(self) -> None:
        for name, request in self._requests.items():
            self.times_s[name].append(seconds(request))
            time.sleep(_PROBE_EVERY_S)

    def percentiles_s(self, name: str) -> tuple[float, float]:
        """The median and the 95th."""
        return statistics.median(self.times_s[name]), statistics.quantiles(self.times_s[name], n=20)[-1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ders", type=int, nargs="+", default=[16, 20, 200], help="13 or more fan out")
    sizes = parser.parse_args().ders
    with (
        tempfile.TemporaryDirectory() as folder,
        Installation(folder, worker_timeout_s=15) as installation,
    ):
        api = installation.serve("--no-worker").api
        timed = []
        for _ in range(2):
            installation.start_workers(1)
            # Each worker loads its kernels, for the exact method and for the estimates.
            for ders in (13, 21) if max(sizes) > 20 else (13,):
                play(api, ders)
            timed.append([play(api, ders) for ders in sizes])
        print_table(
            "A generated day, bid and settled by one worker and by two",
            [
                "DERs",
                "Bids out, one",
                "Bids out, two",
                "All, one",
                "All, two",
                "Speed-up",
                "Target 1.7",
                "Results",
            ],
            map(_compare, sizes, *timed),
        )
        _print_latencies(api, statistics.median_low(sizes))
    if any(one.results != two.results for one, two in zip(*timed, strict=True)):
        raise SystemExit("The results differ.")


def _compare(ders: int, one: Timed, two: Timed) -> list[object]:
    speed_up = one.settled_s / two.settled_s
    times = map(duration, (one.submitted_s, two.submitted_s, one.settled_s, two.settled_s))
    same = "identical" if one.results == two.results else "**different**"
    return [ders, *times, f"{speed_up:.2f}", verdict(speed_up >= _TARGET_SPEED_UP), same]


def _print_latencies(api: Api, ders: int) -> None:
    """In a run of its own, since the requests take time from the workers."""
    other = large_day(api, 13)
    run(other, "bid", "evaluate")
    idle, busy = Probe(other), Probe(other)
    for _ in range(40):
        idle()
    while len(min(busy.times_s.values(), key=len)) < 40:
        play(api, ders, busy)
    rows = []
    for name, times_s in busy.times_s.items():
        figures_s = (*idle.percentiles_s(name), *busy.percentiles_s(name))
        rows.append(
            [name, *map(duration, figures_s), len(times_s), verdict(figures_s[-1] <= _TARGET_LATENCY_S)]
        )
    print_table(
        f"The API while two workers play a day of {ders} DERs",
        ["Request", "Idle, median", "Idle, 95th", "Busy, median", "Busy, 95th", "Requests", "Target 100 ms"],
        rows,
    )


if __name__ == "__main__":
    main()
