"""A day of many DERs in one post: `python -m benchmarks.pool_upload [DERS]`.

The values are generated. The server is a real `dvpp serve`, and Postgres has fsync on.
"""

import json
import sys
from collections.abc import Iterator
from datetime import timedelta

import httpx

from app.fingrid import calendar
from benchmarks.ingest import DAY, MEMBERS, RANDOM, generated_mw, register, running_service
from benchmarks.report import duration, print_table, seconds, verdict

TARGET_DERS, TARGET_S = 1000, 5
BASELINE_DERS = 100
DATAHUB = "Mittauspisteen tunnus;Tuotteen tyyppi;Resoluutio;Yksikkötyyppi;Lukeman tyyppi;Alkuaika;Määrä;Laatu"
START = calendar.day_start(DAY)
QUARTERS = [f"{START + timedelta(minutes=15 * number):%Y-%m-%dT%H:%M:%SZ}" for number in range(96)]


def datahub_rows(name: str) -> str:
    kwh = (f"{value:.6f}".replace(".", ",") for value in RANDOM.uniform(0, 2500, len(QUARTERS)))
    rows = zip(QUARTERS, kwh, strict=True)
    return "".join(f"\n{name};8716867000030;PT15M;kWh;BN01;{time};{value};OK" for time, value in rows)


def measured(http: httpx.Client, count: int) -> Iterator[list[object]]:
    pool_id, der_ids = register(http, count)
    names = [f"Wind {number}" for number in range(count)]

    def timed(path: str, content: str) -> float:
        return seconds(lambda: http.post(path, content=content).raise_for_status())

    def row(label: str, series: str, whole: str, each: list[str]) -> list[object]:
        whole_s = timed(f"/pools/{pool_id}/{series}", whole)
        some = list(zip(der_ids, each, strict=True))[:BASELINE_DERS]
        each_s = sum(timed(f"/ders/{der_id}/{series}", own) for der_id, own in some) * count / len(some)
        target = f"{TARGET_S} s, {verdict(whole_s <= TARGET_S)}" if count == TARGET_DERS else ""
        return [label, f"{len(whole) / 1e6:.1f} MB", duration(whole_s), duration(each_s), target]

    bodies = [{"start": START.isoformat(), "members_mw": generated_mw(MEMBERS, 24)} for _ in names]
    whole = json.dumps({"ders": [body | {"name": name} for name, body in zip(names, bodies, strict=True)]})
    yield row(f"Forecasts of {MEMBERS} members, JSON", "forecasts", whole, list(map(json.dumps, bodies)))

    own_rows = list(map(datahub_rows, names))
    each = [DATAHUB + rows for rows in own_rows]
    yield row("Actuals by the quarter, Datahub's long file", "actuals", DATAHUB + "".join(own_rows), each)

    values_mw = RANDOM.uniform(0, 10, (count, len(QUARTERS))).round(3).astype(str)
    whole = "\n".join(map(",".join, [["time", *names], *zip(QUARTERS, *values_mw, strict=True)]))
    each = ["time,power\n" + "\n".join(map(",".join, zip(QUARTERS, own, strict=True))) for own in values_mw]
    yield row("Actuals by the quarter, a wide file", "actuals", whole, each)


def main(count: int) -> None:
    with running_service() as http:
        header = [
            "Form",
            "Size",
            "One post",
            f"Baseline: a post for each, scaled from {BASELINE_DERS}",
            "Target",
        ]
        print_table(f"A day of {count:,} DERs, over HTTP", header, measured(http, count))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else TARGET_DERS)
