"""Writes this release's backup, and what the API said of it, for later releases to open.

Run it once for each release: python -m tests.operations.make_release_dump
"""

import json
import tempfile
from pathlib import Path

from app import __version__
from app.bidding.days import lock_day
from app.platform import clock
from app.platform.database import connected, transaction
from app.platform.embedded import EmbeddedPostgres
from app.registry.keys import authenticate
from app.registry.sessions import open_session
from app.workflow.scheduler_models import DayCheck
from tests.support.days import paper_day, settled_here
from tests.support.processes import Installation

RELEASES = Path(__file__).parent / "releases"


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
    api.post("/keys", {"role": "viewer"}, headers={"Idempotency-Key": "release"})
    api.with_key("not a key").refused(401, "GET", "/pools")
    api.put("/alert-webhook", {"url": "https://alerts.invalid/"})  # last, so that no alert is due there
    with transaction() as session:
        open_session(session, authenticate(session, api.key).key_id, clock.now())
        pool_day = lock_day(session, plant.pool_id, plant.day, clock.now())
        session.add(DayCheck(pool_day_id=pool_day.id, mark="", evaluations=0))
    return [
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
