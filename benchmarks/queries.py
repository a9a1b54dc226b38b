"""Settlement queries over a year of 100 DERs: `python -m benchmarks.queries`.

One generated day is bid and settled by a real `dvpp serve`. SQL then copies its settlement to the other days.
"""

import tempfile
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from app.platform.embedded import EmbeddedPostgres
from benchmarks.report import duration, print_table, seconds, verdict
from tests.support.client import Api
from tests.support.plant import Plant
from tests.support.processes import Installation, finished, query

DERS = 100
DAYS = (36, 365)
REQUESTS = 100
TARGET_S = 0.1
LAST_DAY = date(2025, 12, 31)

_COPY_DAYS = """
    WITH original AS (SELECT * FROM settlements WHERE day = %s),
    copies AS (
        INSERT INTO settlements (id, pool_id, day, version, run_id, total_cents, changes, assumed_zero,
                                 simulated, engine_version, created_by, created_at)
        SELECT gen_random_uuid(), pool_id, day - ago, version, run_id, total_cents, changes, assumed_zero,
               simulated, engine_version, created_by, created_at
        FROM original, generate_series(%s::int, %s::int) ago RETURNING id, day
    ),
    hours AS (
        INSERT INTO settlement_hours (settlement_id, hour, evaluated_hour_id, prices_eur_per_mw,
                                      price_eur_per_mw, rule, passed, total_cents, payoff_cents,
                                      standalone_cents)
        SELECT copies.id, hour, evaluated_hour_id, prices_eur_per_mw,
               price_eur_per_mw, rule, passed, total_cents, payoff_cents, standalone_cents
        FROM copies, settlement_hours WHERE settlement_id = (SELECT id FROM original)
    )
    INSERT INTO ledger_entries (settlement_id, pool_id, owner_id, der_id, day, month,
                                payoff_cents, sanction_cents, standalone_cents, fee_cents)
    SELECT copies.id, pool_id, owner_id, der_id, copies.day, date_trunc('month', copies.day),
           payoff_cents, sanction_cents, standalone_cents, fee_cents
    FROM copies, ledger_entries WHERE settlement_id = (SELECT id FROM original)
    ORDER BY copies.day
"""


def settle_one_day(api: Api) -> Plant:
    random = np.random.default_rng(0)
    ders = {f"Wind {number}": {"kind": "wind", "rated_power_mw": 5} for number in range(DERS)}
    plant = Plant(api, ders, LAST_DAY, market={}, scenarios=5, allocation_rule="shapley")
    plant.post_forecasts({name: random.uniform(2, 4, (5, 24)).round(2).tolist() for name in ders})
    plant.post_actuals(dict.fromkeys(ders, 3.5))
    plant.post_prices()
    for step in ("bid", "evaluate"):
        finished(api, api.post(f"{plant.path}/{step}"))
    return plant


def requests(plant: Plant) -> dict[str, tuple[Api, str]]:
    staff, owner, pool = plant.api, plant.owners["Wind 0"], plant.pool_id
    totals = f"/settlements/totals?pool_id={pool}&group_by"
    return {
        "Baseline: one pool's settings": (staff, f"/pools/{pool}"),
        "Totals by DER": (staff, f"{totals}=der"),
        "Totals by owner": (staff, f"{totals}=owner"),
        "Totals by month": (staff, f"{totals}=month"),
        "Every settled day": (staff, f"/settlements?pool_id={pool}&limit=366"),
        "An owner's totals by day": (owner, f"{totals}=day&limit=366"),
        "An owner's statement": (owner, f"/pools/{pool}/months/2025-12/statements/{owner.owner_id}"),
        "A day's settlement, every DER and hour": (staff, f"{plant.path}/settlement"),
        "Why these amounts, for a DER's day": (
            owner,
            f"/ders/{plant.ids['Wind 0']}/explanations?day={LAST_DAY}",
        ),
    }


def percentile_95_s(api: Api, path: str) -> float:
    times_s = [seconds(lambda: api.send("GET", path).raise_for_status()) for _ in range(REQUESTS + 1)]
    return float(np.percentile(times_s[1:], 95))


def rows(url: str, plant: Plant) -> Iterator[list[str]]:
    measured_s, stored_days = [], 1
    for days in DAYS:
        query(url, _COPY_DAYS, LAST_DAY, stored_days, days - 1)
        query(url, "VACUUM ANALYZE")
        stored_days = days
        oldest = plant.api.get("/settlements", limit=1000)["items"][-1]
        assert oldest["day"] == str(LAST_DAY - timedelta(days=days - 1))
        measured_s.append([percentile_95_s(*request) for request in requests(plant).values()])
    for name, tenth_s, year_s in zip(requests(plant), *measured_s, strict=True):
        met = verdict(year_s <= TARGET_S and year_s <= 10 * tenth_s)
        yield [name, duration(tenth_s), duration(year_s), f"{year_s / tenth_s:.1f}", met]


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        EmbeddedPostgres(Path(folder)).running() as url,
        Installation(folder, database_url=url, worker_timeout_s=15) as installation,
    ):
        plant = settle_one_day(installation.serve().api)
        header = ["Query", *(f"{days} days" for days in DAYS), "Ratio", "Target: 100 ms, ratio 10"]
        print_table(f"Settlement queries on {DERS} DERs, 95th percentile", header, rows(url, plant))


if __name__ == "__main__":
    main()
