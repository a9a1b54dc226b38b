from datetime import date

import pytest

from app.fingrid import calendar
from tests.support.fingrid import utc


@pytest.mark.parametrize(
    ("day", "start", "hours", "ffr_gate"),
    [
        (date(2026, 1, 15), "2026-01-14T23:00", 24, "2026-01-14T16:00"),
        (date(2026, 3, 29), "2026-03-28T23:00", 23, "2026-03-28T16:00"),
        (date(2026, 3, 30), "2026-03-29T22:00", 24, "2026-03-29T15:00"),
        (date(2026, 10, 25), "2026-10-24T22:00", 25, "2026-10-24T15:00"),
        (date(2026, 10, 26), "2026-10-25T23:00", 24, "2026-10-25T16:00"),
    ],
)
def test_days_and_gates_follow_the_clock_changes(day, start, hours, ffr_gate):
    assert calendar.day_hours(day)[0] == utc(start)
    assert len(calendar.day_hours(day)) == hours
    assert {calendar.day_of(hour) for hour in calendar.day_hours(day)} == {day}
    assert calendar.gate(day) == calendar.gate(day, ["fcr_d_up", "ffr"]) == utc(ffr_gate)
    assert calendar.gate(day, ["fcr_d_up"]) == utc(ffr_gate).replace(minute=30)
