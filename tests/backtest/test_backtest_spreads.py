"""Quantile and member columns, and records of every kind, in a backtest and in the service."""

import json
from datetime import date, timedelta

import numpy as np
import pytest

from app.backtest.changes import with_changes
from app.backtest.folder import read_folder
from app.fingrid.calendar import HOUR, day_start
from app.platform.errors import Invalid
from app.platform.worker import work_until_idle

DAY = date(2025, 4, 12)
HOURS = 24 * 10
DERS = [
    {"name": "east", "kind": "wind", "rated_power_mw": 20},
    {"name": "west", "kind": "wind", "rated_power_mw": 20},
    {"name": "north", "kind": "wind", "rated_power_mw": 20},
    {"name": "store", "kind": "battery", "rated_power_mw": 6, "energy_mwh": 3},
]


@pytest.fixture
def folder(tmp_path):
    """Generated: nine days of history, with spreads that are too narrow and a store that falls short."""
    random = np.random.default_rng(0)
    forecast_mw = 11 + 3 * np.sin(np.arange(HOURS) / 9)

    def write(name, columns, first=0):
        start = day_start(DAY - timedelta(9))
        rows = [
            ",".join(
                [
                    f"{start + hour * HOUR:%Y-%m-%dT%H:%MZ}",
                    *(f"{each[hour]:.3f}" for each in columns.values()),
                ]
            )
            for hour in range(first, HOURS)
        ]
        (tmp_path / f"{name}.csv").write_text("\n".join([",".join(["start", *columns]), *rows]))

    def around(spread_mw):
        return forecast_mw + random.uniform(-spread_mw, spread_mw, HOURS)

    write(
        "east",
        {f"forecast_p{level}_mw": forecast_mw + level / 50 - 1 for level in (90, 10, 50)}
        | {"actual_mw": around(4)},
    )
    write("west", {f"forecast_member_{n}_mw": around(1) for n in range(1, 8)} | {"actual_mw": around(4)})
    write("north", {"forecast_mw": forecast_mw, "actual_mw": around(2)})
    promised = {"forecast_mw": np.full(HOURS, 6), "forecast_mwh": np.full(HOURS, 2)}
    write(
        "store",
        promised
        | {"actual_mw": np.resize([6] * 10 + [2], HOURS), "actual_mwh": np.resize([2] * 6 + [1], HOURS)},
    )
    write("prices", dict.fromkeys(("ffr", "fcr_d_up"), np.full(HOURS, 10)), first=HOURS - 24)
    (tmp_path / "pool.json").write_text(json.dumps({"ders": DERS}))
    return tmp_path


def test_the_service_pays_the_same_cents(api, summary, folder):
    pool_id = api.create_pool()
    owner = api.invite_owner(pool_id)

    def post_file(path, name):
        api.post(path, content=(folder / f"{name}.csv").read_bytes(), headers={"Content-Type": "text/csv"})

    methods = []
    for der in DERS:
        path = f"/ders/{owner.register_der(pool_id, **der)}"
        post_file(f"{path}/forecasts", der["name"])
        post_file(f"{path}/actuals", der["name"])
        methods.append(api.get(f"{path}/forecast-treatment", day=DAY.isoformat())["method"])
    assert methods == ["quantiles_recalibrated", "ensemble_recalibrated", "error_blend", "delivery_record"]
    post_file(f"/pools/{pool_id}/prices", "prices")
    for step in ("bid", "evaluate"):
        api.post(f"/pools/{pool_id}/days/{DAY}/{step}")
        work_until_idle()
    payoffs = api.get(f"/pools/{pool_id}/days/{DAY}/settlement")["payoffs"]

    found = summary(folder)
    assert found["payoffs_eur"] == {der["name"]: float(der["payoff_eur"]) for der in payoffs}
    assert found["standalone_eur"] == {der["name"]: float(der["standalone_eur"]) for der in payoffs}
    assert found["realized_eur"] > 0


def test_spreads_follow_a_changed_rating_and_a_misreport(folder):
    read = read_folder(folder)
    east = read.series[0]
    assert (east.quantile_levels, east.spread_mw[0].tolist()) == ([0.1, 0.5, 0.9], [10.2, 11, 11.8])
    halved = with_changes(read, "ders.east.rated_power_mw=10").series[0]
    assert halved.spread_mw[0].tolist() == [5.1, 5.5, 5.9]
    doubled = east.misreported(read.pool.ders[0], 2, east.epoch_hours[1])
    assert doubled.spread_mw[:2].tolist() == [[10.2, 11, 11.8], [20, 20, 20]]


@pytest.mark.parametrize(
    ("value", "cause"), [("9.000", "quantiles are crossed"), ("11800", "divide them by 1000")]
)
def test_a_bad_quantile_is_refused_with_its_file_and_row(folder, edit, value, cause):
    edit(folder / "east.csv", "11.800", value)
    with pytest.raises(Invalid, match=f"east.csv: Row 2.*{cause}"):
        read_folder(folder)
