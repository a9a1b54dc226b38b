"""Runs every benchmark, or those named, each in a fresh process: `python -m benchmarks [NAME ...]`."""

import subprocess
import sys
from pathlib import Path


def main(wanted: list[str]) -> int:
    modules = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    names = [module.stem for module in modules if '__name__ == "__main__"' in module.read_text("utf-8")]
    if unknown := set(wanted) - set(names):
        print(f"There is no benchmark {', '.join(unknown)}. There are {', '.join(names)}.", file=sys.stderr)
        return 2
    runs = [subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]) for name in wanted or names]
    return int(any(run.returncode for run in runs))


sys.exit(main(sys.argv[1:]))
