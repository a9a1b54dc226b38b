"""A pool with one owner, and short ways to post to its DERs."""

import pytest


class Plant:
    """One DER, as its owner and the aggregator reach it."""

    def __init__(self, staff, owner, der_id):
        self.staff, self.owner, self.id = staff, owner, der_id
        self.path = f"/ders/{der_id}"

    def forecast(self, start="2025-04-12T00:00:00+02:00", **body):
        return self.owner.post(f"{self.path}/forecasts", {"start": start} | body)

    def actuals(self, start="2025-04-12T00:00:00+02:00", **body):
        return self.staff.post(f"{self.path}/actuals", {"start": start} | body)

    def upload(self, content, series="forecasts", **params):
        return self.staff.post(f"{self.path}/{series}", content=content, params=params)

    def refused(self, start="2025-04-12T00:00:00+02:00", **body):
        return self.owner.refused(422, "POST", f"{self.path}/forecasts", {"start": start} | body)

    def refused_file(self, content, series="forecasts", **params):
        return self.staff.refused(422, "POST", f"{self.path}/{series}", content=content, params=params)

    def hours(self, series="forecasts", day="2025-04-12", **params):
        return self.owner.get(f"{self.path}/{series}", day=day, **params)["items"]

    def power_mw(self, series="forecasts", **params):
        return [hour["power_mw"] for hour in self.hours(series, **params)]

    def posts(self):
        return self.owner.get(f"{self.path}/posts")["items"]


@pytest.fixture
def make_plant(api):
    pools = {}

    def make(kind="wind", rated_power_mw=20, mode="replay", **fields):
        if mode not in pools:
            pool_id = api.create_pool(mode=mode)
            pools[mode] = pool_id, api.invite_owner(pool_id)
        pool_id, owner = pools[mode]
        return Plant(api, owner, owner.register_der(pool_id, kind, rated_power_mw, **fields))

    return make


@pytest.fixture
def wind(make_plant):
    return make_plant()


@pytest.fixture
def battery(make_plant):
    return make_plant("battery", 15, energy_mwh=5)
