"""The pruned partition of all coalitions of 20 DERs, beside the same search with nothing ruled out."""

import time
from collections.abc import Iterator

import numpy as np

from app.engine.exact import all_bids
from app.engine.partition import best_partitions
from benchmarks.engine_fleets import FLEETS, generated_hour
from benchmarks.report import duration, print_table


def rows(ders: int) -> Iterator[list[object]]:
    for fleet in FLEETS:
        bids = all_bids(generated_hour(fleet, ders, 12).hour)
        times_s, values_mw = [], []
        for prune in (True, False):
            start = time.perf_counter()
            partitions = best_partitions(bids, superadditive=prune)
            times_s.append(time.perf_counter() - start)
            values_mw.append(partitions.totals(bids.expected_mw))
        split = np.mean(values_mw[0] > bids.expected_mw + 1e-9)
        yield [
            fleet,
            f"{split:.0%}",
            *map(duration, times_s),
            f"{np.abs(np.subtract(*values_mw)).max():.0e} MW",
        ]


def main() -> None:
    list(rows(4))  # compiles
    header = ["Fleet", "Coalitions that split", "Pruned", "Baseline: unpruned", "Largest difference"]
    print_table("The best partition of 2^20 coalitions: one hour, one core", header, rows(20))


if __name__ == "__main__":
    main()
