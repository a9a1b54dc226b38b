"""Files as they are downloaded from Fingrid, ENTSO-E, Open-Meteo and meteoblue."""

import csv
from collections import defaultdict
from datetime import datetime

import pytest

from app.files.options import ReadOptions
from app.files.table import read_table
from tests.support.shared import shared_path


def read(name, default_unit, **options):
    table = read_table(shared_path("exports", name).read_bytes(), ReadOptions(**options))
    return table.hourly(table.value_column(), default_unit)


@pytest.mark.parametrize(
    ("name", "unit", "options", "hours", "start", "first"),
    [
        ("entsoe-wind-forecast-and-actual.csv", "MW", {"column": "Day-ahead"}, 24, "2025-01-23T23", 3097),
        ("fingrid-fcr-d-up-prices-clock-change.csv", "EUR/MW", {}, 72, "2026-03-28T00", 1.52),
        ("fingrid-solar-forecast-15min.csv", "MW", {}, 74, "2025-12-31T22", 0),
        ("fingrid-wind-3min.csv", "MW", {}, 49, "2025-12-31T22", 1287),
        ("open-meteo-temperature.csv", "°C", {}, 360, "2025-12-01T00", 4.6),
        (
            "meteoblue-wind-and-radiation.xlsx",
            "m/s",
            {"column": "Basel Wind Speed", "timezone": "+01:00"},
            16_008,
            "2022-12-31T23",
            21.603 / 3.6,
        ),
    ],
)
def test_each_export_is_read(name, unit, options, hours, start, first):
    hourly = read(name, unit, **options)
    assert (len(hourly.values), f"{hourly.starts[0]:%Y-%m-%dT%H}") == (hours, start)
    assert hourly.values[0] == pytest.approx(first)


def test_overlapping_steps_newest_first_equal_a_minute_by_minute_count():
    name = "fingrid-wind-newest-first-mixed-steps.csv"
    minutes, values = defaultdict(set), defaultdict(list)
    for start, end, value in list(csv.reader(shared_path("exports", name).read_text().splitlines()))[1:]:
        for minute in range(*(int(datetime.fromisoformat(time).timestamp()) // 60 for time in (start, end))):
            minutes[minute // 60].add(minute)
            values[minute // 60].append(float(value))
    hourly = read(name, "MW")
    whole = {hour: min(values[hour]) for hour in minutes if len(minutes[hour]) == 60}
    assert dict(zip(hourly.epoch_hours.tolist(), hourly.values, strict=True)) == whole
    assert set(hourly.partial_hours.tolist()) == minutes.keys() - whole.keys()
