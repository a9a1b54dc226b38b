"""`python -m tests.support.openapi` rewrites docs/openapi.json. `--release` also freezes it."""

import argparse
import gzip
import json
from pathlib import Path

from app import __version__
from app.api.application import create_api

ROOT = Path(__file__).parents[2]
COMMITTED = ROOT / "docs" / "openapi.json"
RELEASED = ROOT / "tests" / "api" / "released"


def released_specs():
    return {path.name: json.loads(gzip.decompress(path.read_bytes())) for path in RELEASED.glob("*.json.gz")}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", action="store_true", help="hold all later versions to this spec")
    release = parser.parse_args().release
    content = (json.dumps(create_api().openapi(), indent=1, ensure_ascii=False) + "\n").encode()
    COMMITTED.write_bytes(content)
    if release:
        (RELEASED / f"openapi-{__version__}.json.gz").write_bytes(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    main()
