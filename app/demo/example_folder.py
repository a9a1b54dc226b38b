"""A generated backtest folder, to run as it is and to copy from."""

import json
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from pathlib import Path

import numpy as np

from app.demo.generated import BATTERY_MW, BATTERY_MWH, PV_MW, WIND_MW, generate
from app.engine.arrays import Floats
from app.fingrid.calendar import DAY, HOUR, day_start
from app.platform.errors import Invalid

FIRST_DAY, DAYS, HISTORY_DAYS = date(2025, 5, 1), 14, 28

_POOL = {
    "name": "Example plant (generated data)",
    "rules": "fingrid",
    "ders": [
        {"name": "wind", "kind": "wind", "rated_power_mw": WIND_MW},
        {"name": "pv", "kind": "pv", "rated_power_mw": PV_MW},
        {
            "name": "battery",
            "kind": "battery",
            "rated_power_mw": BATTERY_MW,
            "energy_mwh": BATTERY_MWH,
            "firm_share": 0.25,
        },
    ],
}


def write_example(folder: Path) -> list[str]:
    """The names of the files. It writes only into a folder that is new or empty."""
    files = _files()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise Invalid(f"{folder} is not empty. Name a new folder.")
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
    except OSError as error:
        raise Invalid(f"{folder} cannot be written as a folder: {error.strerror}.") from None
    return list(files)


def _files() -> dict[str, str]:
    first, hours = day_start(FIRST_DAY - HISTORY_DAYS * DAY), 24 * (HISTORY_DAYS + DAYS)
    starts, data = [first + hour * HOUR for hour in range(hours)], generate(first, hours)
    files = {"pool.json": json.dumps(_POOL, indent=2) + "\n"}
    for name, forecast_mw in data.forecast_mw.items():
        files[f"{name}.csv"] = _table(starts, {"forecast_mw": forecast_mw, "actual_mw": data.actual_mw[name]})
    stored = {"mw": np.full(hours, BATTERY_MW), "mwh": np.full(hours, BATTERY_MWH / 2)}
    columns = {f"{what}_{unit}": stored[unit] for what in ("forecast", "actual") for unit in stored}
    files["battery.csv"] = _table(starts, columns)
    replayed = slice(24 * HISTORY_DAYS, None)
    prices = {name: values[replayed] for name, values in data.prices_eur_per_mw.items()}
    return files | {"prices.csv": _table(starts[replayed], prices)}


def _table(starts: Sequence[datetime], columns: Mapping[str, Floats]) -> str:
    rows = [
        [f"{start:%Y-%m-%dT%H:%MZ}", *(f"{value:g}" for value in values)]
        for start, *values in zip(starts, *columns.values(), strict=True)
    ]
    return "".join(",".join(row) + "\n" for row in [["start", *columns], *rows])
