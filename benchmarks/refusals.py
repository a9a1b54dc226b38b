"""What a costly request takes of the server before it is refused, beside the last release."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import httpx
import psutil

from benchmarks import released
from benchmarks.report import duration, print_table

_DVPP = [sys.executable, "-m", "app.cli"]


def _fields(count: int) -> str:
    return "{" + ",".join(f'"{number:x}":0' for number in range(count)) + "}"


# The path, and the body. `{forecasts}` is a DER's own.
REQUESTS = {
    "400,000 unknown fields, without a key": ("/v1/owners", lambda: _fields(400_000)),
    "A forecast with 2 million unknown fields": ("{forecasts}", lambda: _fields(1_999_999)),
    "A forecast of 2 million empty lists": (
        "{forecasts}",
        lambda: f'{{"members_mw":[{"[]," * 1_999_990}[]]}}',
    ),
    "A forecast of 2 million values that are no numbers": (
        "{forecasts}",
        lambda: json.dumps({"members_mw": [[True] * 3_990] * 500}),
    ),
}


def _peak_mb(process: psutil.Process) -> float:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def _costs(*, of_release: bool) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        environment = released.environment(released=of_release) | {"DVPP_DATA_DIR": folder}
        environment.pop("DVPP_DATABASE_URL", None)
        make_key = [*_DVPP, "keys", "create", "--role", "aggregator"]
        key = subprocess.run(make_key, env=environment, capture_output=True, text=True, check=True).stdout
        for path, body in REQUESTS.values():  # a server each, since a process keeps memory that it has freed
            serve = [*_DVPP, "serve", "--port", "0", "--no-worker"]
            with subprocess.Popen(serve, env=environment, stderr=subprocess.PIPE, text=True) as server:
                try:
                    url = json.loads(next(line for line in server.stderr if "Serving on" in line))[
                        "message"
                    ].split()[-1]
                    headers = {"Authorization": f"Bearer {key.strip()}"}
                    with httpx.Client(base_url=url, headers=headers, timeout=600, trust_env=False) as http:
                        yield _cost(http, psutil.Process(server.pid), path, body())
                finally:
                    server.terminate()


def _cost(http: httpx.Client, server: psutil.Process, path: str, body: str) -> str:
    pool = http.post("/v1/pools", json={"name": "Pool", "mode": "replay"}).json()["id"]
    code = http.post(f"/v1/pools/{pool}/invites").json()["code"]
    owner = http.post("/v1/owners", json={"name": "Owner", "invite_code": code}).json()["id"]
    der = {"pool_id": pool, "owner_id": owner, "name": "PV", "kind": "pv", "rated_power_mw": 1}
    forecasts = f"/v1/ders/{http.post('/v1/ders', json=der).json()['id']}/forecasts"
    before_s, before_mb = sum(server.cpu_times()[:2]), _peak_mb(server)
    status = http.post(path.format(forecasts=forecasts), content=body).status_code
    time_s = max(sum(server.cpu_times()[:2]) - before_s, 0.01)  # the clock's step
    return f"{status}: {duration(time_s)}, {_peak_mb(server) - before_mb:,.0f} MB"


if __name__ == "__main__":
    print_table(
        "A refusal's status, CPU time, and rise in the server's peak memory",
        ["Request", f"Release {released.RELEASE}", "Now"],
        zip(REQUESTS, _costs(of_release=True), _costs(of_release=False), strict=True),
    )
