"""A pool of one battery, driven over HTTP on a clock that the test moves. Its bid equals its forecast."""

from contextlib import ExitStack
from datetime import date, timedelta

import pytest

from app.fingrid import calendar
from app.fingrid.codes import CODES
from app.platform import clock
from app.platform.worker import work_until_idle
from app.workflow.scheduler import tick
from tests.support.fingrid import EIC, acknowledgement_of

DAY = date(2026, 6, 10)
GATE = calendar.gate(DAY)
MORNING = GATE - timedelta(hours=6)
EVENING = GATE + timedelta(hours=5)
DAY_AFTER = calendar.day_end(DAY) + timedelta(hours=1)
PRODUCTS = ("ffr", "fcr_d_up")


class Desk:
    def __init__(self, api, clocks):
        self.api, self._clocks = api, clocks

    def at(self, instant):
        self._clocks.close()
        self._clocks.enter_context(clock.stopped_at(instant))
        return self

    def open(self, gateway="simulated", **settings):
        defaults = {"mode": "live", "scenarios": 1, "gateway": gateway}
        if gateway != "simulated":
            defaults["sender_eic"] = EIC
        self.pool_id = self.api.create_pool(**defaults | settings)
        self.owner = self.api.invite_owner(self.pool_id)
        self.der_id = self.owner.register_der(
            self.pool_id, "battery", 50, energy_mwh=100, time_constant_s=0.01
        )
        return self

    def path(self, tail="", day=DAY):
        return f"/pools/{self.pool_id}/days/{day}{tail}"

    def post_series(self, name, power_mw, day=DAY):
        """A list gives the first hours, and leaves 0 in the rest."""
        hours = len(calendar.day_hours(day))
        values = (power_mw + [0] * hours)[:hours] if isinstance(power_mw, list) else [power_mw] * hours
        body = {"start": calendar.day_start(day).isoformat(), "resolution": "PT1H", "power_mw": values}
        self.api.post(f"/ders/{self.der_id}/{name}", body)

    def post_prices(self, day=DAY, **prices):
        for product, price in prices.items():
            body = {"product": product, "start": calendar.day_start(day).isoformat()}
            values = [price] * len(calendar.day_hours(day))
            self.api.post(f"/pools/{self.pool_id}/prices", body | {"prices_eur_per_mw": values})

    def run(self, kind, day=DAY):
        job = self.api.post(self.path(f"/{kind}", day))
        work_until_idle()
        return self.api.get(f"/jobs/{job['id']}")

    def bid(self, power_mw):
        """The documents that were submitted, by product."""
        self.post_series("forecasts", power_mw)
        job = self.run("bid")
        assert job["status"] == "succeeded", job
        return self.bid_documents()

    def bid_documents(self):
        replies = {name: self.api.send("GET", self.path(f"/bid-documents/{name}")) for name in CODES}
        return {name: reply.content for name, reply in replies.items() if reply.is_success}

    def upload(self, content):
        headers = {"Content-Type": "application/xml"}
        return self.api.post(f"/pools/{self.pool_id}/market-documents", content=content, headers=headers)

    def accept(self, bid_documents):
        for content in bid_documents.values():
            assert self.upload(acknowledgement_of(content))["status"] == "applied"
        return bid_documents

    def settle(self, actual_mw=50):
        """The day's total, evaluated by hand after its end."""
        self.at(max(clock.now(), DAY_AFTER)).post_series("actuals", actual_mw)
        job = self.run("evaluate")
        assert job["status"] == "succeeded", job
        return self.settlement()["total_eur"]

    def settlement(self, day=DAY):
        return self.api.get(self.path("/settlement", day))

    def tick(self, instant):
        self.at(instant)
        tick(instant)
        work_until_idle()

    def state(self, day=DAY):
        return self.api.get(self.path(day=day))["state"]

    def standing_mw(self, day=DAY):
        """What stands in the day's first hour."""
        hours = self.api.get(self.path("/standing-bids", day))["items"]
        return {hour["product"]: hour["offered_mw"] for hour in hours if hour["start"] == hours[0]["start"]}

    def documents(self, **filters):
        return self.api.get("/market-documents", limit=1000, **filters)["items"][::-1]

    def content(self, document):
        return self.api.send("GET", f"/market-documents/{document['id']}/content").content

    def alerts(self, kind=None, **filters):
        filters = {"status": "open"} | filters | ({"kind": kind} if kind else {})
        return [alert["message"] for alert in self.api.get("/alerts", **filters)["items"][::-1]]


@pytest.fixture
def desk(api):
    with ExitStack() as clocks:
        yield Desk(api, clocks).at(MORNING)


class Endpoint:
    """An ECP/EDX endpoint's two folders."""

    def __init__(self, root):
        self.out_folder, self.in_folder = root / "out", root / "in"
        self.out_folder.mkdir()
        self.in_folder.mkdir()

    def take(self):
        """What is waiting to be sent, by name. Like a real endpoint, it removes the files."""
        files = {path.name: path.read_bytes() for path in sorted(self.out_folder.glob("*.xml"))}
        for name in files:
            (self.out_folder / name).unlink()
        return files

    def deliver(self, name, content):
        (self.in_folder / name).write_bytes(content)


@pytest.fixture
def endpoint(tmp_path, set_settings):
    folders = Endpoint(tmp_path)
    set_settings(fingrid_out_folder=folders.out_folder, fingrid_in_folder=folders.in_folder)
    return folders
