"""What the benchmarks share: timing, peak memory, and Markdown tables."""

import os
import platform
import resource
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median wall time of some runs. Warm up first, where there is anything to compile."""
    times_s = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - start)
    return statistics.median(times_s)


def peak_memory_mb() -> float:
    """The most that this process has held so far. Run each case in a fresh process to tell them apart."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def duration(time_s: float) -> str:
    if time_s < 1:
        return f"{time_s * 1000:.3g} ms" if time_s < 0.9995 else "1 s"
    return f"{time_s:.3g} s" if time_s < 600 else f"{time_s / 60:,.0f} min"


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.machine()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Rows appear as they come, so a generator shows its progress."""
    print(f"\n### {title}\n\n{hardware()}\n")
    print("| " + " | ".join(header) + " |\n|" + "---|" * len(header), flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
