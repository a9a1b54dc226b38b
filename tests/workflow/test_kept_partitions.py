"""The partitions that a large hour keeps save work, and change nothing."""

import numpy as np

from app.bidding.partitions import KEPT_FOR
from app.engine import exact
from app.platform import clock
from tests.support.days import results
from tests.support.plant import Plant
from tests.support.processes import count_rows, query


def settle_an_hour_of_outages(api, between=lambda: None):
    """Thirteen fast DERs that are each out now and then, so that many coalitions split."""
    random = np.random.default_rng(13)
    fleet = {f"der {n}": {"kind": "load", "rated_power_mw": 20, "time_constant_s": 0.1} for n in range(13)}
    plant = Plant(api, fleet, market={})
    for name in fleet:
        actual_mw, *members_mw = (random.uniform(2, 20) * (random.random(26) > 0.08)).round(2).tolist()
        plant.post_forecasts({name: [[power_mw] for power_mw in members_mw]})
        plant.post_actuals({name: [actual_mw]})
    plant.post_prices()
    plant.run("bid")
    between()
    plant.run("evaluate")
    return results(plant)


def test_a_day_finds_its_partitions_once_and_pays_the_same_without_them(api, database, monkeypatch):
    real, found = exact.best_partitions, []
    monkeypatch.setattr(
        exact, "best_partitions", lambda *given, **named: found.append(1) or real(*given, **named)
    )
    with_them = settle_an_hour_of_outages(api)
    assert len(found) == 24

    def forget():
        assert count_rows(database, "kept_partitions") == {
            "kept_partitions": 24
        }  # the first day's have expired
        query(database, "DELETE FROM kept_partitions")

    with clock.stopped_at(clock.now() + KEPT_FOR):
        assert settle_an_hour_of_outages(api, forget) == with_them
    assert len(found) == 24 + 24 + 1
