"""Days that are ready to bid and settle, and what they came to, for tests with real processes."""

import numpy as np

from tests.support.plant import Plant, by_name
from tests.support.processes import count_rows, finished

_KINDS = ("wind", "pv", "battery", "hydro", "load")


def paper_day(api):
    plant = Plant(api)
    plant.post_forecasts()
    plant.post_actuals()
    plant.post_prices()
    return plant


def generated_day(ders):
    """The fleet, and by DER its 25 members and its actuals. Every hour differs, and is the same each time."""
    random = np.random.default_rng(ders)
    fleet = {
        f"der-{index}": {
            "kind": _KINDS[index % len(_KINDS)],
            "rated_power_mw": round(random.uniform(2, 20), 1),
        }
        for index in range(ders)
    }
    weather, members_mw, actuals_mw = random.normal(size=(26, 24)), {}, {}
    for name, der in fleet.items():
        share = random.uniform(0.3, 0.8, 24) + 0.07 * (weather + random.normal(size=weather.shape))
        actuals_mw[name], *members_mw[name] = (der["rated_power_mw"] * share.clip(0, 1)).round(3).tolist()
    return fleet, members_mw, actuals_mw


def large_day(api, ders):
    fleet, members_mw, actuals_mw = generated_day(ders)
    plant = Plant(api, fleet, market={})
    plant.post_forecasts(members_mw)
    plant.post_actuals(actuals_mw)
    plant.post_prices()
    return plant


def start(plant, kind):
    return plant.api.post(f"{plant.path}/{kind}")


def run(plant, *kinds):
    """Each job in turn, by whichever workers there are."""
    return [finished(plant.api, start(plant, kind)) for kind in kinds]


def results(plant):
    """Bids, forecast payoffs and settlement, without the ids that differ from one database to the next."""
    bids = plant.api.get(f"{plant.path}/bids")["items"]
    forecast = plant.api.get(f"{plant.path}/forecast-payoffs")["items"]
    settlement = plant.api.get(f"{plant.path}/settlement")
    return {
        "bids": [(bid["hour"], bid["member_names"], bid["bid_mw"], bid["reliability"]) for bid in bids],
        "forecast": [(hour["total_mw"], by_name(hour["payoffs"])) for hour in forecast],
        "hours": [(hour["rule"], by_name(hour["payoffs"])) for hour in settlement["hours"]],
        "payoffs": by_name(settlement["payoffs"]),
        "version": settlement["version"],
    }


def assert_done_once(url, plant):
    """One set of bids, sent once, and one settlement, booked once."""
    hourly = ("bid_hours", "planned_hours", "forecast_hours", "evaluated_hours", "settlement_hours")
    expected = dict.fromkeys(hourly, 24) | {"bid_runs": 1, "settlements": 1, "ledger_entries": len(plant.ids)}
    expected["outbox_entries"] = 2  # a document for each product
    assert count_rows(url, *expected) == expected
    assert plant.api.get(plant.path)["state"] == "settled"
    assert plant.api.get("/jobs", status="failed")["items"] == []


def settled_here(plant):
    """The results when nothing goes wrong, with the jobs run in this process."""
    plant.run("bid")
    plant.run("evaluate")
    return results(plant)
