"""A database with one of everything that a route can name. It is built once, and copied for each use."""

from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import timedelta

from app.platform import clock
from app.platform.database import connected, transaction
from app.registry.access import COMMAND_LINE
from app.registry.keys import create_key
from app.registry.schemas.keys import KeyCreate
from tests.support.client import Api
from tests.support.market import MORNING, Desk
from tests.support.plant import DAY, PAPER_ACTUALS_MW, Plant

OWNER_NAME = "Owner of wind"
START = "2025-04-11T22:00:00Z"
RECORDING = {"time_s": list(range(1201)), "power_mw": [40] * 1201}


@dataclass(frozen=True)
class World:
    """`owner` has the DERs, key and dispute in `ids`. `neighbour` is in its pool; `stranger` is not."""

    create_database: object
    name: str
    callers: dict
    ids: dict

    def copy(self):
        return self.opened(self.create_database(self.name))

    @contextmanager
    def opened(self, url):
        with connected(url), clock.stopped_at(MORNING):
            yield


def build_world(create_database, http, outside_url):
    name = "world"
    with connected(create_database(name=name)), ExitStack() as clocks:
        with transaction() as session:
            api = Api(http, create_key(session, COMMAND_LINE, KeyCreate(role="aggregator"), MORNING).api_key)
        desk = Desk(api, clocks).at(MORNING)
        plant = _settle_two_days(api)
        owner = plant.owners["wind"]
        desk.open("manual").bid(10)
        battery_id = owner.register_der(plant.pool_id, "battery", 2, name="Spare store")
        owner.put(f"/ders/{battery_id}/standing-availability", {"power_mw": 2})
        forecast = {"der_id": battery_id, "start": START, "power_mw": [1]}
        upload = owner.post(f"/pools/{plant.pool_id}/forecasts", {"ders": [forecast]})
        waiting_pool_id = api.create_pool(auto_approve=False)
        owner.post("/memberships", {"invite_code": api.post(f"/pools/{waiting_pool_id}/invites")["code"]})
        invite = api.post(f"/pools/{api.create_pool()}/invites", {"max_uses": 2000})
        pending = owner.get(f"/ders/{owner.register_der(waiting_pool_id)}")
        ids = {
            "outside_url": outside_url,
            "pool_id": plant.pool_id,
            "day": str(DAY),
            "next_day": str(DAY + timedelta(days=1)),
            "month": f"{DAY:%Y-%m}",
            "owner_id": owner.owner_id,
            "der_id": plant.ids["wind"],
            "battery_id": battery_id,
            "upload_id": upload["id"],
            "post_id": upload["ders"][0]["post_id"],
            "pending_der_id": pending["id"],
            "pending_revision": pending["revision"],
            "waiting_pool_id": waiting_pool_id,
            "key_id": owner.post("/keys", {"role": "owner"})["id"],
            "person_id": owner.post(
                "/people", {"name": "Operator", "email": "op@example.com", "role": "owner"}
            )["id"],
            "dispute_id": owner.post(f"{plant.path}/disputes", {"message": "Too little."})["id"],
            "invite_id": invite["id"],
            "invite_code": invite["code"],
            "live_pool_id": desk.pool_id,
            "live_day": desk.documents(pool_id=desk.pool_id)[0]["day"],
            "document_id": desk.documents(pool_id=desk.pool_id)[0]["id"],
            "activation_id": api.post(f"{plant.path}/hours/0/activations", RECORDING)["id"],
            "job_id": api.get("/jobs")["items"][0]["id"],
            "alert_id": api.get("/alerts", status="open")["items"][0]["id"],
        }
        callers = {role: api.with_role(role) for role in ("meter", "viewer")}
        callers |= {
            "aggregator": api,
            "owner": owner,
            "neighbour": plant.owners["pv"],
            "stranger": desk.owner,
        }
    return World(create_database, name, callers, ids)


def _settle_two_days(api):
    plant = Plant(api, fee_percent=5)
    for day in (DAY + timedelta(days=1), DAY):
        plant.day = day
        plant.settle(PAPER_ACTUALS_MW | {"wind": [21.6, 1] + [21.6] * 22})
    return plant
