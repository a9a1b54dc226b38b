"""Steps, hours and clock changes."""

import numpy as np
import pytest

from app.files.errors import FileError
from app.files.hourly import lowest_by_hour
from app.files.options import ReadOptions
from app.files.table import read_table


def read(day, clocks, header="time,x", **options):
    """The table and its values by UTC hour, for rows of (clock, value) in Helsinki."""
    content = "\n".join([header, *(f"{day} {clock},{value}" for clock, value in clocks)])
    table = read_table(content.encode(), ReadOptions(**({"timezone": "Europe/Helsinki"} | options)))
    hourly = table.hourly(table.value_column(), "MW")
    return table, {start.hour: value for start, value in zip(hourly.starts, hourly.values, strict=True)}


AUTUMN = [("02:00", 1), ("03:00", 2), ("03:00", 3), ("04:00", 4)]
HALVES = [("02:30", 9), ("03:00", 2), ("03:30", 5), ("03:00", 6), ("03:30", 3), ("04:00", 9)]


@pytest.mark.parametrize("order", [1, -1])
def test_both_hours_of_the_autumn_change_are_kept(order):
    assert read("2025-10-26", AUTUMN[::order])[1] == {23: 1, 0: 2, 1: 3, 2: 4}
    assert read("2025-10-26", AUTUMN[:3][::order])[1] == {23: 1, 0: 2, 1: 3}
    assert read("2025-10-26", HALVES[::order])[1] == {0: 2, 1: 3}
    assert read("2025-10-26", sorted(HALVES, key=lambda row: row[0])[::order])[1] == {0: 2, 1: 3}


def test_equal_values_or_a_gap_in_the_repeated_hour_shift_nothing():
    assert read("2025-10-26", [("02:00", 1), ("03:00", 2), ("03:00", 2)])[1] == {23: 1, 0: 2, 1: 2}
    assert read("2025-10-26", [("02:00", 1), ("03:00", ""), ("03:00", 3)])[1] == {23: 1, 1: 3}


def test_a_repeated_hour_that_comes_once_is_pointed_out():
    table, hours = read("2025-10-26", [("02:00", 1), ("03:00", 2), ("04:00", 4)])
    assert hours == {23: 1, 0: 2, 2: 4}
    assert "read as the first" in table.notes[0]
    assert read("2025-10-26", AUTUMN[2:])[1] == {1: 3, 2: 4}


def test_shuffled_rows_cannot_tell_the_repeated_hours_apart():
    with pytest.raises(FileError, match="not in order of time"):
        read("2025-10-26", [("04:00", 4), ("03:00", 3), ("01:00", 1), ("03:00", 2), ("02:00", 1)])


def test_ranges_across_the_autumn_change():
    ranges = [("02:00 - 03:00", 1), ("03:00 - 04:00", 2), ("03:00 - 04:00", 3)]
    assert read("26.10.2025", ranges)[1] == {23: 1, 0: 2, 1: 3}
    marked = [("02:00 (CEST) - 26/10/2025 02:00 (CET)", 2), ("02:00 (CET) - 26/10/2025 03:00 (CET)", 3)]
    assert read("26/10/2025", marked)[1] == {0: 2, 1: 3}


def test_the_hour_that_spring_skips_may_only_be_empty():
    assert read("2025-03-30", [("02:00", 1), ("03:00", ""), ("04:00", 2)])[1] == {0: 1, 1: 2}
    with pytest.raises(FileError, match="Row 3: there is no 2025-03-30 03:00 in Europe/Helsinki"):
        read("2025-03-30", [("02:00", 1), ("03:00", 5), ("04:00", 2)])


def test_times_can_be_the_ends_of_their_steps():
    halves = [("22:30", 3), ("23:00", 2), ("23:30", 5), ("24:00", 4)]
    assert read("2025-04-15", halves, timezone="UTC", stamps="end")[1] == {22: 2, 23: 4}


def test_an_hour_with_missing_quarters_is_not_taken_for_an_hourly_row():
    quarters = [(f"{hour}:{minute:02}", hour) for hour in (10, 12) for minute in range(0, 60, 15)]
    assert read("2025-04-15", [*quarters, ("11:00", 1)], timezone="UTC")[1] == {10: 10, 12: 12}
    assert read("2025-04-15", [("08:00", 8), ("09:00", 9), *quarters], timezone="UTC")[1].keys() == {
        8,
        9,
        10,
        12,
    }


@pytest.mark.parametrize("seed", range(20))
def test_hours_equal_a_minute_by_minute_count(seed):
    random = np.random.default_rng(seed)
    starts = random.integers(0, 600, 30)
    ends = starts + random.integers(1, 61, 30)
    values = np.where(random.random(30) < 0.15, np.nan, random.random(30))
    by_minute = np.full(660, np.nan)
    for start, end, value in zip(starts, ends, values, strict=True):
        by_minute[start:end] = np.fmin(by_minute[start:end], value)
    by_hour = by_minute.reshape(-1, 60)
    covered = (~np.isnan(by_hour)).sum(axis=1)
    span = range(starts.min() // 60, (ends.max() - 1) // 60 + 1)

    hourly = lowest_by_hour(starts * 60, ends * 60, values)
    assert hourly.epoch_hours.tolist() == [hour for hour in span if covered[hour] == 60]
    assert hourly.partial_hours.tolist() == [hour for hour in span if 0 < covered[hour] < 60]
    assert hourly.gap_hours.tolist() == [hour for hour in span if covered[hour] == 0]
    assert hourly.values.tolist() == by_hour[covered == 60].min(axis=1).tolist()
