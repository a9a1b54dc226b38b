"""The paper's plant in a replay pool, for the first hours of one day."""

import pytest

from app.platform.worker import work_until_idle

DAY, START = "2025-04-12", "2025-04-11T22:00:00Z"


class Plant:
    """Hour 0 goes as forecast, the wind drops in 1, FFR is not bought in 2, nothing in 3; 4 has no power."""

    def __init__(self, api, **settings):
        self.api = api
        market = {"lot_mw": 0, "min_bid_mw": {"ffr": 0.05, "fcr_d_up": 0.05}}
        self.pool_id = api.create_pool(market=market, scenarios=2, **settings)
        self.owner, self.other_owner = api.invite_owner(self.pool_id), api.invite_owner(self.pool_id, "Other")
        self.pv = self.other_owner.register_der(self.pool_id, "pv", 15)
        self.wind = self.owner.register_der(self.pool_id, "wind", 21.6)
        self.battery = self.other_owner.register_der(
            self.pool_id, "battery", 15, energy_mwh=5, firm_share=0.25
        )
        self.day_path = f"/pools/{self.pool_id}/days/{DAY}"

    def path(self, hour, tail):
        return f"{self.day_path}/hours/{hour}/{tail}"

    def bid(self, pv_mw=(11, 10.3), wind_mw=(20, 18.9), battery_mw=(15, 15)):
        for der_id, scenarios_mw in ((self.pv, pv_mw), (self.wind, wind_mw), (self.battery, battery_mw)):
            members_mw = [_day([power_mw] * 4) for power_mw in scenarios_mw]
            self.api.post(f"/ders/{der_id}/forecasts", {"start": START, "members_mw": members_mw})
        return self._run("bid")

    def post_prices(self):
        for product, prices in (("ffr", [50, 50, 0, 0]), ("fcr_d_up", [8, 8, 8, 0])):
            body = {"product": product, "start": START, "prices_eur_per_mw": _day(prices)}
            self.api.post(f"/pools/{self.pool_id}/prices", body)
        return self

    def settle(self):
        self.post_prices()
        for der_id, power_mw in (
            (self.pv, [11] * 4),
            (self.wind, [20, 1, 20, 20]),
            (self.battery, [15, 5, 15, 15]),
        ):
            body = {"start": START, "resolution": "PT1H", "power_mw": _day(power_mw)}
            self.api.post(f"/ders/{der_id}/actuals", body)
        return self._run("evaluate")

    def _run(self, step):
        job_id = self.api.post(f"{self.day_path}/{step}")["id"]
        work_until_idle()
        job = self.api.get(f"/jobs/{job_id}")
        assert job["status"] == "succeeded", job
        return self


def _day(first_hours):
    return first_hours + [0] * (24 - len(first_hours))


@pytest.fixture
def open_plant(api):
    return lambda **settings: Plant(api, **settings)
