"""A DER's page says what is done to its forecast, and why."""

from tests.support.client import Api


def test_the_prior_is_pointed_out_until_history_is_imported(world, owner, http):
    der_id = Api(http, world.keys["owner"]).register_der(
        world.pool_id, name="Farm", kind="wind", rated_power_mw=20
    )
    path, address = f"/ders/{der_id}", f"ders/{der_id}?until=2025-03-01"
    world.api.post(f"{path}/forecasts", {"start": "2025-02-01T00:00Z", "power_mw": [4] * 24 * 29})
    text = owner.open(address).text
    assert "Its bids rest on assumed forecast errors" in text
    assert "import 14 to 60 recent days of history" in text

    world.api.post(f"{path}/actuals", {"start": "2025-02-01T00:00Z", "power_mw": [2, 3, 4] * 8 * 27})
    text = owner.open(address).text
    assert "assumed" not in text
    assert "come from its own errors, in 27 days of record" in text
