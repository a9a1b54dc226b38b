"""What holding `power_for_full_pay_mw` is worth."""

from decimal import Decimal

import numpy as np
import pytest

from tests.support.plant import PAPER_DERS, Plant


@pytest.mark.parametrize("rules", ["paper", "fingrid"])
def test_a_pool_that_holds_for_full_pay_is_paid_at_least_as_forecast(api, rules):
    random = np.random.default_rng(7)
    plant = Plant(api, rules=rules, market={})
    plant.post_forecasts(
        {
            name: (random.uniform(0.3, 0.7, 24) * PAPER_DERS[name]["rated_power_mw"] * spread)
            .round(2)
            .tolist()
            for name, spread in zip(
                ("pv", "wind"), random.normal(1, 0.15, (2, 25, 24)).clip(0, 1.4), strict=True
            )
        }
    )
    start = {"start": plant._start()}
    store = {"energy_mwh": [2.5] * 24}
    api.post(f"/ders/{plant.ids['battery']}/forecasts", start | store | {"power_mw": [15] * 24})
    plant.post_prices({"spot": random.uniform(-5, 20, 24).round(2).tolist()})
    plant.post_prices({"ffr": 30, "fcr_d_up": 15, "fcr_d_down": 5}, kind="expected")
    plant.run("bid")
    plant.post_prices({"ffr": [30, 0] * 12, "fcr_d_up": 15, "fcr_d_down": 5})
    for name, der_id in plant.ids.items():
        held_mw = [0.0] * 24
        for duty in api.get(f"/ders/{der_id}/duties", day=str(plant.day), side="both")["items"]:
            needed_mw = duty["power_for_full_pay_mw"] / duty["power_share"]
            held_mw[duty["hour"]] = max(held_mw[duty["hour"]], round(needed_mw, 9))
        api.post(
            f"/ders/{der_id}/actuals", start | {"power_mw": held_mw} | (store if name == "battery" else {})
        )
    plant.evaluate()

    days = [api.get(f"/ders/{der}/explanations", day=str(plant.day))["items"] for der in plant.ids.values()]
    paid, forecast = (
        np.array([[Decimal(hour[field]) for hour in hours] for hours in days])
        for field in ("payoff_eur", "forecast_payoff_eur")
    )
    assert forecast.sum(axis=0).min() > 0
    assert (paid.sum(axis=0) >= forecast.sum(axis=0)).all()
    # One DER may get less than forecast, since that paid it for insuring the others. But none is charged.
    assert paid.min() >= 0
    causes = {side["cause"] for hours in days for hour in hours for side in hour["sides"] if side["taken"]}
    assert causes <= {"delivered", "smaller_share"}
