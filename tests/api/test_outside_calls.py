"""An owner cannot make the service call an address."""

import io
import json

import openpyxl

from app.platform.worker import work_until_idle
from tests.support.compatibility import resolve
from tests.support.loopback import serving
from tests.support.routes import ENTRIES, operations_of


def takes_an_address(spec, node):
    if isinstance(node, dict):
        node = resolve(spec, node)
        if node.get("format") == "uri" or any("url" in name for name in node.get("properties", ())):
            return True
        node = list(node.values())
    return isinstance(node, list) and any(takes_an_address(spec, child) for child in node)


def test_only_the_aggregators_webhook_takes_an_address(spec):
    roles = {
        name: operation["x-roles"]
        for name, operation in operations_of(spec).items()
        if takes_an_address(spec, [operation.get("requestBody"), operation.get("parameters")])
    }
    assert roles == {"set_alert_webhook": ["aggregator"]}


def linking_workbook(url):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["start", "power_mw"])
    book.active.append(["2026-06-10T00:00Z", f'=WEBSERVICE("{url}")'])
    book.active["A1"].hyperlink = url
    book.save(content)
    return content.getvalue()


def test_an_address_in_an_owners_input_stays_text(world, set_settings):
    api, owner = world.callers["aggregator"], world.callers["stranger"]
    pool_id = world.ids["live_pool_id"]
    with (
        serving(lambda _: (200, {})) as chosen,
        serving(lambda _: (400, {"reason": "No such place."})) as weather,
        serving(lambda _: (200, {})) as hook,
    ):
        set_settings(open_meteo_url=f"{weather.url}/v1/ensemble")
        api.put("/alert-webhook", {"url": hook.url})
        owner.refused(403, "PUT", "/alert-webhook", {"url": chosen.url})
        der = f"/ders/{owner.register_der(pool_id, name=chosen.url)}"
        owner.put(f"{der}/site", {"latitude": 63, "longitude": 24})
        for site in ({"url": chosen.url}, {"latitude": chosen.url, "longitude": 24}):
            owner.refused(422, "PUT", f"{der}/site", site)
        entity = f'<!DOCTYPE a [<!ENTITY e SYSTEM "{chosen.url}">]><a>&e;</a>'
        for content in (chosen.url, json.dumps({"url": chosen.url}), entity, linking_workbook(chosen.url)):
            owner.refused(422, "POST", f"{der}/forecasts", content=content)
        world.callers["owner"].post(
            "/pools/{pool_id}/days/{next_day}/disputes".format(**world.ids), {"message": chosen.url}
        )
        assert ENTRIES["bid_day"].send(api, world.ids).is_success
        work_until_idle()
    # The service did call out, but only to where the aggregator said.
    assert weather.requests
    assert hook.requests
    assert chosen.requests == []
