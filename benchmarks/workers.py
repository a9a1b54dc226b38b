"""A large day with one worker process and with two, beside the last release and the engine alone.

All is real: `dvpp serve --no-worker` on the embedded Postgres, `dvpp worker` processes, and HTTP.
"""

import argparse
import multiprocessing
import statistics
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from app.engine.choices import MAX_EXACT_DERS
from app.engine.play import forecast_outcome
from app.solve.inputs import HourInput
from app.solve.service import solve_hours
from benchmarks import released
from benchmarks.engine_fleets import generated_hour
from benchmarks.report import duration, print_table, seconds, verdict
from tests.support.client import Api
from tests.support.days import generated_day, large_day, results, run, start
from tests.support.plant import PAPER_PRICES, Plant
from tests.support.processes import Installation

_TARGET_SPEED_UP = 1.7
_TARGET_OVER_ENGINE = 1.5
_TARGET_LATENCY_S = 0.1
_PROBE_EVERY_S = 0.05
_ROUNDS = 2
_BASELINE_S = 4


@dataclass(frozen=True)
class Timed:
    submitted_s: float
    settled_s: float
    results: object


class ReleasedInstallation(Installation):
    def environment(self) -> dict[str, str]:
        ours = released.environment(released=True)
        return super().environment() | {name: ours[name] for name in ("PYTHONPATH", "PYTHONSAFEPATH")}


def play(api: Api, ders: int, meanwhile: Callable[[], object] = lambda: time.sleep(1)) -> Timed:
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
    with tempfile.TemporaryDirectory() as folder, ExitStack() as running:
        apis = []
        for kind, workers in ((Installation, 1), (Installation, 2), (ReleasedInstallation, 2)):
            installation = running.enter_context(kind(Path(folder, str(len(apis))), worker_timeout_s=15))
            apis.append(_warm_service(installation, workers, sizes))
        header = ["DERs", "Bids out, two", "One", "Two", f"Two, release {released.RELEASE}", "Engine alone"]
        header += [f"Two over the engine (target {_TARGET_OVER_ENGINE} for 20 DERs)"]
        header += [f"Speed-up of two (target {_TARGET_SPEED_UP})", "Speed-up of two bare processes"]
        print_table(
            f"A generated day, bid and settled by one worker and by two: the better of {_ROUNDS} rounds",
            header,
            (_compare(apis, ders) for ders in sizes),
        )
        _print_latencies(apis[1], statistics.median_low(sizes))


def _warm_service(installation: Installation, workers: int, sizes: list[int]) -> Api:
    """Each worker loads its kernels, for the exact method and for the estimates."""
    api = installation.serve("--no-worker").api
    installation.start_workers(workers)
    for ders in (13, 21) if max(sizes) > 20 else (13,):
        play(api, ders)
    return api


def _compare(apis: list[Api], ders: int) -> list[object]:
    """They take turns, since a shared machine's speed drifts."""
    rounds = [([play(api, ders) for api in apis], _engine_s(ders)) for _ in range(_ROUNDS)]
    one, two, former = (
        min(runs, key=lambda timed: timed.settled_s)
        for runs in zip(*(runs for runs, _ in rounds), strict=True)
    )
    if one.results != two.results or (ders <= MAX_EXACT_DERS and two.results != former.results):
        raise SystemExit(f"The results for {ders} DERs differ.")
    engine_s = min(time_s for _, time_s in rounds)
    times = map(duration, (two.submitted_s, one.settled_s, two.settled_s, former.settled_s, engine_s))
    ratios = two.settled_s / engine_s, one.settled_s / two.settled_s, _bare_speed_up(ders)
    return [ders, *times, *(f"{ratio:.2f}" for ratio in ratios)]


def _engine_s(ders: int) -> float:
    """The same day as `dvpp solve` plays it, on all cores."""
    fleet, members_mw, actuals_mw = generated_day(ders)

    def given(hour: int) -> HourInput:
        units = [
            {
                "name": name,
                "kind": der["kind"],
                "scenarios_mw": [member[hour] for member in members_mw[name]],
                "actual_mw": actuals_mw[name][hour],
            }
            for name, der in fleet.items()
        ]
        return HourInput.model_validate({"prices_eur_per_mw": PAPER_PRICES, "ders": units})

    hours = [given(hour) for hour in range(24)]
    solve_hours(hours[:1])
    return seconds(lambda: solve_hours(hours))


def _bare_speed_up(ders: int) -> float:
    """What this machine gives two processes that play the same hour over and over, with no service."""
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        list(processes.map(_play_for_a_while, [ders] * 2))
        alone = processes.submit(_play_for_a_while, ders).result()
        return sum(processes.map(_play_for_a_while, [ders] * 2)) / alone


def _play_for_a_while(ders: int) -> float:
    """Hours a second."""
    hour, began, played = generated_hour("mixed", ders, 12).hour, time.perf_counter(), 0
    while (elapsed_s := time.perf_counter() - began) < _BASELINE_S:
        forecast_outcome(hour)
        played += 1
    return played / elapsed_s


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
