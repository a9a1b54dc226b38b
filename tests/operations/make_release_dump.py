"""Writes this release's backup, and what the API said of it, for later releases to open.

Run it once for each release: python -m tests.operations.make_release_dump
"""

import json
import tempfile
from pathlib import Path

from app import __version__
from app.bidding.days import lock_day
from app.fingrid.calendar import day_start
from app.forecasts.models import RememberedOptions
from app.mail.models import Message, Noticed
from app.platform import clock
from app.platform.database import connected, transaction
from app.platform.embedded import EmbeddedPostgres
from app.registry.keys import authenticate
from app.registry.sessions import open_session
from app.workflow.scheduler_models import DayCheck
from tests.support.days import paper_day, settled_here
from tests.support.plant import Plant
from tests.support.processes import Installation

RELEASES = Path(__file__).parent / "releases"


def settle_under_fingrids_rules(api):
    """Both sides, two price steps and combination bids."""
    ders = {
        "wind": {"kind": "wind", "rated_power_mw": 20, "meter_id": "643000000000000017"},
        "hydro": {"kind": "hydro", "rated_power_mw": 10, "holding_cost": 20, "sides": ["up"]},
        "battery": {"kind": "battery", "rated_power_mw": 6, "energy_mwh": 12},
    }
    plant = Plant(api, ders, rules="fingrid", market={}, scenarios=3)
    plant.post_prices({"spot": 40})
    plant.post_forecasts({"wind": [9, 12, 14], "hydro": [10] * 3})
    store = {"start": day_start(plant.day).isoformat(), "power_mw": [6] * 24, "energy_mwh": [6] * 24}
    for series in ("forecasts", "actuals"):
        api.post(f"/ders/{plant.ids['battery']}/{series}", store)
    plant.run("bid")
    plant.post_actuals({"wind": 11, "hydro": 10})
    plant.post_prices({"ffr": [60] * 6 + [0] * 18, "fcr_d_up": [8] * 12 + [50] * 12, "fcr_d_down": 4})
    plant.evaluate()
    wind = f"/ders/{plant.ids['wind']}"
    return [
        *(f"{plant.path}/{part}" for part in ("offers", "bids?side=down", "settlement?version=1")),
        f"{wind}/duties?day={plant.day}&side=both",
    ]


def bid_a_large_hour(api):
    """Above twelve DERs, an hour keeps its partitions."""
    ders = {f"load {number}": {"kind": "load", "rated_power_mw": 20} for number in range(13)}
    plant = Plant(api, ders, scenarios=1)
    plant.post_forecasts({name: [[number + 1], [number + 1]] for number, name in enumerate(ders)})
    plant.run("bid")


def add_people(api, plant):
    pool, owner = f"/pools/{plant.pool_id}", plant.owners["wind"]
    owner.patch(f"/owners/{owner.owner_id}", {"iban": "FI21 1234 5600 0007 85"})
    person = owner.post("/people", {"name": "Operator", "email": "operator@example.com", "role": "owner"})
    owner.post(f"/people/{person['id']}/sign-in-link")
    api.patch(pool, {"fee_percent": 2})
    owner.post(f"{pool}/terms/accept", {"version": 2})
    with transaction() as session:  # there is no mail server
        now, text = clock.now(), {"address": person["email"], "subject": "Duty", "body": "Hold 5 MW."}
        session.add(
            Message(
                kind="duty", recipient_id=person["id"], created_at=now, status="sent", sent_at=now, **text
            )
        )
        session.add(Noticed(cause="release", expires_at=now))
    return ["/people", "/mail", f"{pool}/terms/acceptances"]


def fill(api):
    """Generated rows for every table. Returns the paths whose replies must outlast an upgrade."""
    plant = paper_day(api)
    pool, wind, owner = f"/pools/{plant.pool_id}", f"/ders/{plant.ids['wind']}", plant.owners["wind"]
    owner.put(f"{wind}/site", {"latitude": 63.01, "longitude": 24.1, "fetch_weather": False})
    plant.owners["battery"].put(f"/ders/{plant.ids['battery']}/standing-availability", {"power_mw": 15})
    settled_here(plant)
    dispute = owner.post(f"{plant.path}/disputes", {"message": "Mittari näyttää 2 MW.\tSee\n\\log"})
    plant.post_actuals({"wind": [2.0]}, hour=10)
    plant.evaluate(reason="A meter was corrected.")
    api.post(f"/disputes/{dispute['id']}/answer", {"answer": "Corrected in version 2.", "upheld": True})
    recording = {"time_s": [step / 2 for step in range(2401)], "power_mw": [40] * 2401, "baseline_mw": 0}
    api.post(f"{plant.path}/hours/0/activations", recording)
    api.post(f"{pool}/months/2025-04/close")
    mistake = owner.post(f"{wind}/forecasts", {"start": "2025-04-20T00:00Z", "power_mw": [1]})
    owner.post(f"{wind}/posts/{mistake['id']}/withdraw", {"reason": "A wrong day."})
    bid_a_large_hour(api)
    paths = settle_under_fingrids_rules(api) + add_people(api, plant)
    api.post("/keys", {"role": "viewer"}, headers={"Idempotency-Key": "release"})
    api.with_key("not a key").refused(401, "GET", "/pools")
    api.put("/alert-webhook", {"url": "https://alerts.invalid/"})  # last, so that no alert is due there
    with transaction() as session:
        open_session(session, authenticate(session, api.key).key_id, clock.now())
        pool_day = lock_day(session, plant.pool_id, plant.day, clock.now())
        session.add(DayCheck(pool_day_id=pool_day.id, mark="", evaluations=0))
        session.add(
            RememberedOptions(subject_id=plant.ids["wind"], series="forecast", options={"unit": "kW"})
        )
    return [
        *paths,
        *(pool, "/ders", "/ledger", "/disputes", "/jobs", "/alerts", f"{wind}/site"),
        *(f"{wind}/{series}?day={plant.day}" for series in ("forecasts", "actuals")),
        *(f"{plant.path}/{part}" for part in ("bids", "settlement", "settlement?version=1")),
        f"{plant.path}/hours/0/activations",
        f"{pool}/months/2025-04/statements/{owner.owner_id}",
    ]


def main():
    RELEASES.mkdir(exist_ok=True)
    with (
        tempfile.TemporaryDirectory() as folder,
        EmbeddedPostgres(Path(folder, "data")).running() as url,
        connected(url),
        Installation(folder, database_url=url) as installation,
    ):
        api = installation.serve("--no-worker").api
        replies = {path: api.get(path) for path in fill(api)}
        installation.run("backup", "--overwrite", dump := RELEASES / f"{__version__}.zip")
    dump.chmod(0o644)
    lines = [f"{json.dumps(path)}: {json.dumps(reply)}" for path, reply in replies.items()]
    dump.with_suffix(".json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    print(f"Wrote {dump} and its replies.")


if __name__ == "__main__":
    main()
