"""Holding costs that come with a forecast."""

from datetime import UTC, date, datetime
from uuid import UUID

import numpy as np

from app.forecasts.in_effect import day_holding_costs
from app.platform import clock
from app.platform.database import transaction

COST = "holding_cost_eur_per_mw"


def test_an_hours_cost_is_the_mean_of_its_steps_and_a_null_keeps_the_power(battery):
    receipt = battery.forecast(resolution="PT30M", power_mw=[5] * 4, holding_cost_eur_per_mw=[2, 5, None, 1])
    assert [hour[COST] for hour in receipt["preview"]] == [3.5, None]
    assert [(hour["power_mw"], hour[COST]) for hour in battery.hours()] == [(5, 3.5), (5, None)]
    assert f"{COST}[0]" in battery.refused(power_mw=[5], holding_cost_eur_per_mw=[-1])
    assert "ragged" in battery.refused(power_mw=[5], holding_cost_eur_per_mw=[1, 1])


def test_a_file_has_a_column_for_it(battery):
    battery.upload(f"start,power_kw,{COST}\n2025-04-11T22:00Z,5000,12.5\n2025-04-11T23:00Z,4000,")
    assert [(hour["power_mw"], hour[COST]) for hour in battery.hours()] == [(5, 12.5), (4, None)]


def test_a_days_costs_are_those_of_the_forecast_then_in_effect(battery, wind):
    early, late = (datetime(2025, 4, 11, hour, tzinfo=UTC) for hour in (10, 12))
    with clock.stopped_at(early):
        battery.forecast(power_mw=[5, 5], holding_cost_eur_per_mw=[7, 8])
    with clock.stopped_at(late):
        battery.forecast(power_mw=[5])
    with transaction() as session:
        then, now = (
            day_holding_costs(session, [UUID(wind.id), UUID(battery.id)], date(2025, 4, 12), known_at)
            for known_at in (early, None)
        )
    assert then.shape == (24, 2)
    np.testing.assert_equal(then[:3], [[np.nan, 7], [np.nan, 8], [np.nan, np.nan]])
    np.testing.assert_equal(now[:2, 1], [np.nan, 8])
