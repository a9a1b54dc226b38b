import json

import pytest

from app.platform.worker import work_until_idle
from tests.support.shared import shared_path


@pytest.mark.parametrize(
    ("name", "day", "mix"),
    [
        ("april-2025", "2025-04-12", {"ffr": 1, "fcr_d_up": 1}),
        ("april-2025", "2025-04-12", "auto"),
        ("finland-2025", "2025-04-13", {"fcr_d_up": 1}),
        ("ffr-2021", "2021-07-18", "auto"),
    ],
)
def test_the_service_pays_the_same_cents_for_the_same_files(api, summary, name, day, mix):
    folder = shared_path(name)
    settings = json.loads((folder / "pool.json").read_text())
    pool_id = api.create_pool(rules=settings.get("rules", "paper"), market=settings["market"] | {"mix": mix})
    owner = api.invite_owner(pool_id)

    def post_file(path, name, **params):
        api.post(
            path,
            content=(folder / f"{name}.csv").read_bytes(),
            headers={"Content-Type": "text/csv"},
            params=params,
        )

    for der in settings["ders"]:
        der_id = owner.register_der(pool_id, **der)
        post_file(f"/ders/{der_id}/forecasts", der["name"], column="forecast_mw")
        post_file(f"/ders/{der_id}/actuals", der["name"], column="actual_mw")
    post_file(f"/pools/{pool_id}/prices", "prices")
    for step in ("bid", "evaluate"):
        api.post(f"/pools/{pool_id}/days/{day}/{step}")
        work_until_idle()
    settled = api.get(f"/pools/{pool_id}/days/{day}/settlement")

    found = summary(folder, "--from", day, "--to", day, "--set", f"market.mix={json.dumps(mix)}")
    assert found["realized_eur"] == float(settled["total_eur"]) > 0
    assert found["payoffs_eur"] == {der["name"]: float(der["payoff_eur"]) for der in settled["payoffs"]}
    assert found["standalone_eur"] == {
        der["name"]: float(der["standalone_eur"]) for der in settled["payoffs"]
    }
    if "rules" in settings:
        costs_eur = {der["name"]: float(der["holding_cost_eur"]) for der in settled["payoffs"]}
        assert found["holding_costs_eur"] == costs_eur
        assert found["holding_cost_eur"] > 0
