"""A small pool for tests, driven over HTTP. By default it is the paper's plant in the paper's hour."""

from datetime import date

from app.fingrid.calendar import day_hours
from app.platform.worker import work_until_idle

DAY = date(2025, 4, 12)
PAPER_MARKET = {"lot_mw": 0, "min_bid_mw": {"ffr": 0.05, "fcr_d_up": 0.05}}
PAPER_PRICES = {"ffr": 48.9, "fcr_d_up": 8.0}
PAPER_DERS = {
    "pv": {"kind": "pv", "rated_power_mw": 15},
    "wind": {"kind": "wind", "rated_power_mw": 21.6},
    "battery": {"kind": "battery", "rated_power_mw": 15, "energy_mwh": 5, "firm_share": 0.25},
}
PAPER_SCENARIOS_MW = {
    "pv": [10.32] + [11.27] * 24,
    "wind": [18.88, 17.93] + [19.5] * 23,
    "battery": [15] * 25,
}
PAPER_ACTUALS_MW = {"pv": 11.5, "wind": 21.6, "battery": 15}


class Plant:
    """Each DER has an owner of its own. A value that is not a list holds for the whole day."""

    def __init__(self, api, ders=PAPER_DERS, day=DAY, **settings):
        self.api, self.day = api, day
        self.pool_id = api.create_pool(**{"market": PAPER_MARKET} | settings)
        self.owners = {name: api.invite_owner(self.pool_id, f"Owner of {name}") for name in ders}
        self.ids = {
            name: self.owners[name].register_der(self.pool_id, **{"name": name} | ders[name]) for name in ders
        }

    @property
    def path(self):
        return f"/pools/{self.pool_id}/days/{self.day}"

    def post_forecasts(self, scenarios_mw=PAPER_SCENARIOS_MW):
        for name, members in scenarios_mw.items():
            body = {"start": self._start(), "members_mw": [self._series(member) for member in members]}
            self.owners[name].post(f"/ders/{self.ids[name]}/forecasts", body)

    def post_actuals(self, actuals_mw=PAPER_ACTUALS_MW, hour=0):
        for name, power_mw in actuals_mw.items():
            body = {"start": self._start(hour), "power_mw": self._series(power_mw)}
            self.api.post(f"/ders/{self.ids[name]}/actuals", body)

    def post_prices(self, prices=PAPER_PRICES, hour=0, **fields):
        for product, price in prices.items():
            body = {"product": product, "start": self._start(hour), "prices_eur_per_mw": self._series(price)}
            self.api.post(f"/pools/{self.pool_id}/prices", body | fields)

    def attempt(self, kind, body=None):
        """The finished job, however it ended."""
        import app.workflow.tasks  # noqa: F401

        job = self.api.post(f"{self.path}/{kind}", body)
        work_until_idle()
        return self.api.get(f"/jobs/{job['id']}")

    def run(self, kind, body=None):
        job = self.attempt(kind, body)
        assert job["status"] == "succeeded", job["error"]
        return job

    def evaluate(self, **options):
        self.run("evaluate", options)
        return self.api.get(f"{self.path}/settlement")

    def settle(self, actuals_mw=PAPER_ACTUALS_MW, scenarios_mw=PAPER_SCENARIOS_MW):
        self.post_forecasts(scenarios_mw)
        self.run("bid")
        self.post_actuals(actuals_mw)
        self.post_prices()
        return self.evaluate()

    def _start(self, hour=0):
        return day_hours(self.day)[hour].isoformat()

    def _series(self, value):
        return value if isinstance(value, list) else [value] * len(day_hours(self.day))


def by_name(rows, field="payoff_eur"):
    return {row["name"]: row[field] for row in rows}
