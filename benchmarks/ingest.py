"""How quickly forecasts are taken in and read back: `python -m benchmarks.ingest [DERS ...]`.

The values are generated. The server is a real `dvpp serve`, and Postgres has fsync on.
"""

import csv
import io
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from uuid import UUID

import httpx
import numpy as np
from sqlalchemy import text

from app.engine.scenarios.inputs import HISTORY_DAYS
from app.files.table import read_table
from app.fingrid import calendar
from app.forecasts.day_inputs import day_scenarios
from app.forecasts.posting import post_actuals, post_forecast
from app.forecasts.schemas.bodies import ActualsBody, ForecastBody
from app.platform import clock
from app.platform.database import connected, transaction
from app.platform.embedded import EmbeddedPostgres
from app.platform.migrations import migrate
from app.registry.access import COMMAND_LINE
from app.registry.ders import active_ders
from app.registry.keys import create_key
from app.registry.schemas.keys import KeyCreate
from benchmarks.report import duration, print_table, seconds, verdict

DAY = date(2025, 4, 12)
MEMBERS = 25
CLIENTS = 4
TARGET_DERS, TARGET_S = 1000, 30
RANDOM = np.random.default_rng(0)


@contextmanager
def running_service() -> Iterator[httpx.Client]:
    """The aggregator's client of a new installation, to whose database this process is connected too."""
    with (
        tempfile.TemporaryDirectory() as folder,
        EmbeddedPostgres(Path(folder)).running() as url,
        connected(url) as engine,
    ):
        migrate(engine)
        with transaction() as session:
            key = create_key(session, COMMAND_LINE, KeyCreate(role="aggregator"), clock.now()).api_key
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        settings = {name: value for name, value in os.environ.items() if not name.startswith("DVPP_")}
        settings |= {"DVPP_DATABASE_URL": url, "DVPP_LOG_LEVEL": "warning"}
        command = [sys.executable, "-m", "app.cli", "serve", "--no-worker", "--port", str(port)]
        headers = {"Authorization": f"Bearer {key}"}
        with (
            subprocess.Popen(command, env=settings) as server,
            httpx.Client(
                base_url=f"http://127.0.0.1:{port}/v1", headers=headers, timeout=120, trust_env=False
            ) as http,
        ):
            try:
                while server.poll() is None:
                    with suppress(httpx.ConnectError):
                        http.get("/ders").raise_for_status()
                        break
                    time.sleep(0.1)
                yield http
            finally:
                server.terminate()


def register(http: httpx.Client, count: int) -> tuple[UUID, list[str]]:
    def create(path: str, **body: object) -> dict[str, str]:
        return dict(http.post(path, json=body).raise_for_status().json())

    pool_id = create("/pools", name=f"{count} DERs", mode="replay", auto_approve=True)["id"]
    owner_id = create("/owners", name="Owner", invite_code=create(f"/pools/{pool_id}/invites")["code"])["id"]
    shared = {"pool_id": pool_id, "owner_id": owner_id, "kind": "wind", "rated_power_mw": 10}
    return UUID(pool_id), [create("/ders", name=f"Wind {n}", **shared)["id"] for n in range(count)]


def generated_mw(*shape: int) -> list[object]:
    return list(RANDOM.uniform(0, 10, shape).round(3).tolist())


def intake(http: httpx.Client, der_ids: list[str]) -> list[object]:
    start = calendar.day_start(DAY).isoformat()
    bodies = {der_id: {"start": start, "members_mw": generated_mw(MEMBERS, 24)} for der_id in der_ids}

    def post(der_id: str) -> None:
        http.post(f"/ders/{der_id}/forecasts", json=bodies[der_id]).raise_for_status()

    def look_up(der_id: str) -> None:
        http.get(f"/ders/{der_id}").raise_for_status()

    one_s = seconds(lambda: list(map(post, der_ids)))
    with ThreadPoolExecutor(CLIENTS) as clients:
        several_s = seconds(lambda: list(clients.map(post, der_ids)))
    floor_s = seconds(lambda: list(map(look_up, der_ids)))
    target = f"{TARGET_S} s, {verdict(one_s <= TARGET_S)}" if len(der_ids) == TARGET_DERS else ""
    return [f"{len(der_ids):,}", duration(one_s), duration(several_s), duration(floor_s), target]


def post_history(der_ids: list[str]) -> None:
    """Single values up to the end of the day before DAY, with actuals."""
    start, hours = calendar.day_start(DAY) - (HISTORY_DAYS + 1) * calendar.DAY, (HISTORY_DAYS + 1) * 24
    with transaction() as session:
        for der_id in map(UUID, der_ids):
            forecast, actuals = ({"start": start, "power_mw": mw} for mw in generated_mw(2, hours))
            post_forecast(session, COMMAND_LINE, der_id, ForecastBody.model_validate(forecast), clock.now())
            post_actuals(session, COMMAND_LINE, der_id, ActualsBody.model_validate(actuals), clock.now())
        session.execute(text("ANALYZE"))


def reading(pool_id: UUID, day: date) -> list[str]:
    """A day's scenarios for the whole pool at once, and for one DER after another."""
    probabilities = np.full(MEMBERS, 1 / MEMBERS)
    with transaction() as session:
        ders = active_ders(session, pool_id)

        def read(size: int) -> None:
            for first in range(0, len(ders), size):
                some = ders[first : first + size]
                found = day_scenarios(session, some, day, probabilities, known_at=clock.now(), replay=False)
                assert found.has_forecast.all()

        return [duration(seconds(lambda: read(len(ders)))), duration(seconds(lambda: read(1)))]


def readings(pools: list[tuple[UUID, list[str]]]) -> Iterator[list[object]]:
    for pool_id, der_ids in pools:
        yield [f"{len(der_ids):,}", f"{MEMBERS} members", *reading(pool_id, DAY)]
        post_history(der_ids)
        form = f"single values, {HISTORY_DAYS} days of history"
        yield [f"{len(der_ids):,}", form, *reading(pool_id, DAY - calendar.DAY)]


def file_reading(rows: int) -> list[object]:
    start = calendar.day_start(DAY)
    lines = (f"{start + timedelta(minutes=15 * n)},{mw}\n" for n, mw in enumerate(generated_mw(rows)))
    content = ("start,power_mw\n" + "".join(lines)).encode()

    def ours() -> None:
        table = read_table(content)
        table.hourly(table.value_column(), "MW")

    def unchecked() -> object:
        cells = list(csv.reader(io.StringIO(content.decode())))[1:]
        return [(datetime.fromisoformat(stamp).timestamp(), float(value)) for stamp, value in cells]

    return [f"{rows:,}", duration(seconds(ours, 3)), duration(seconds(unchecked, 3))]


def main(sizes: list[int]) -> None:
    header = ["Quarter hours", "Read, checked and made hourly", "Baseline: `csv` module, no checks"]
    print_table("A CSV file", header, map(file_reading, (3_504, 35_040)))
    with running_service() as http:
        pools = [register(http, size) for size in sizes]
        header = ["DERs", "One client", f"{CLIENTS} clients", "Baseline: as many `GET /ders/{id}`", "Target"]
        rows = (intake(http, der_ids) for _, der_ids in pools)
        print_table(f"A day's {MEMBERS}-member forecast from each DER, over HTTP", header, rows)
        header = ["DERs", "Forecasts", "The pool at once", "Baseline: DER by DER"]
        print_table("From stored forecasts to a day's scenarios", header, readings(pools))


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [100, TARGET_DERS])
