"""Forecasts and actuals of many DERs at once, over HTTP."""

import pytest
from sqlalchemy import event

from app.platform.database import transaction

T0, T1, T2 = "2025-04-11T22:00Z", "2025-04-11T23:00Z", "2025-04-12T00:00Z"
WIND, STORE = "643000000000000001", "643000000000000002"
DATAHUB = "Mittauspisteen tunnus;Tuotteen tyyppi;Resoluutio;Yksikkötyyppi;Lukeman tyyppi;Alkuaika;Määrä;Laatu"


class Fleet:
    def __init__(self, api, **settings):
        self.api, self.pool_id = api, api.create_pool(**settings)
        self.path = f"/pools/{self.pool_id}"
        self.owner, self.neighbour = (
            api.invite_owner(self.pool_id),
            api.invite_owner(self.pool_id, "Next door"),
        )
        self.ids = {
            "wind": self.owner.register_der(self.pool_id, name="Energy Park P10", meter_id=WIND),
            "store": self.owner.register_der(
                self.pool_id, "battery", 2, name="Akku", energy_mwh=4, meter_id=STORE
            ),
            "pv": self.neighbour.register_der(self.pool_id, "pv", 5, name="Harju"),
        }

    def stored(self, series="actuals", field="power_mw"):
        found = {
            name: self.api.get(f"/ders/{id_}/{series}", day="2025-04-12") for name, id_ in self.ids.items()
        }
        return {
            name: [hour[field] for hour in page["items"]] for name, page in found.items() if page["items"]
        }

    def refused(self, content, series="actuals", **params):
        return self.api.refused(422, "POST", f"{self.path}/{series}", content=content, params=params)


@pytest.fixture
def fleet(api):
    return Fleet(api)


def datahub(meter, *kwh, minutes=60):
    rows = (
        f"{meter};8716867000030;PT{minutes}M;kWh;BN01;"
        f"2025-04-11T{22 + n * minutes // 60}:{n * minutes % 60:02}Z;{value};OK"
        for n, value in enumerate(kwh)
    )
    return "\n" + "\n".join(rows)


SHAPES = {
    "Datahub": DATAHUB
    + datahub(WIND, "8000,0", "7000,0")
    + datahub(STORE, *["500,0"] * 4, *["250,0"] * 4, minutes=15),
    "long, by name": f"t,Site,kW\n{T0},akku,2000\n{T0},Energy  Park P10,8000\n{T1},Energy Park "
    f"P10,7000\n{T1},Akku,1000",
    "wide, by meter id": f",{WIND},{STORE}\n{T0},8,2\n{T1},7,1",
    "wide, with units": f"t,Energy Park P10 (kW),{STORE}_power_mw\n{T0},8000,2\n{T1},7000,1",
    "wide, with two headings": f"t,{WIND},Akku\n,Power (kW),Power (MW)\n{T0},8000,2\n{T1},7000,1",
    "wide, with times across": f"name,unit,{T0},{T1}\nEnergy Park P10,kW,8000,7000\nAkku,MW,2,1",
    "a decimal mark from another DER": f"t;id;MW\n{T0};{WIND};8,000\n{T1};{WIND};7,000\n"
    f"{T0};{STORE};2,0\n{T1};{STORE};1",
}


def test_a_file_may_be_long_or_wide(fleet):
    for shape, content in SHAPES.items():
        receipt = fleet.api.post(f"{fleet.path}/actuals", content=content)
        assert fleet.stored() == {"wind": [8, 7], "store": [2, 1]}, shape
        assert ([der["name"] for der in receipt["left_out"]], receipt["unknown_ids"]) == (["Harju"], []), (
            shape
        )
        fleet.api.post(f"{fleet.path}/uploads/{receipt['id']}/withdraw")
        assert fleet.stored() == {}


def test_each_der_keeps_its_own_form_and_charge(fleet):
    wide = f"t,Harju P10,Harju forecast,Harju P90,Akku,Akku SoC (%),Akku holding cost\n{T0},1,3,4,2,25,7"
    long = f"t,der,power,p10,p90,SoC (%),holding cost\n{T0},Harju,3,1,4,,\n{T0},Akku,2,,,25,7"
    for content in (wide, long):
        receipt = fleet.api.post(f"{fleet.path}/forecasts", content=content)
        assert [der["form"] for der in receipt["ders"]] == ["quantiles", "single"]
        assert fleet.stored("forecasts") == {"pv": [3], "store": [2]}
        assert fleet.stored("forecasts", "energy_mwh")["store"] == [1]
        assert fleet.stored("forecasts", "holding_cost_eur_per_mw") == {"pv": [None], "store": [7]}
    assert "`energy_column" in fleet.refused(f"t,Akku,Akku Täyttöaste (%)\n{T0},2,25", skip_unknown=True)
    assert "'Akku': The column 'SoC (%)' has no" in fleet.refused(long.replace(",25,", ",,"), "forecasts")


def test_json_names_each_der_in_one_way(fleet):
    ders = [{"meter_id": WIND}, {"name": "akku"}, {"der_id": fleet.ids["pv"]}]
    body = {"ders": [der | {"start": T0, "power_mw": [1, None, 2]} for der in ders]}
    receipt = fleet.api.post(f"{fleet.path}/actuals", body)
    assert (receipt["hours"], receipt["ders"][1]["gaps"]) == (6, ["2025-04-11T23:00:00Z"])
    assert [hour["power_mw"] for hour in receipt["preview"]] == [3, 6]
    assert fleet.stored() == {name: [1, 2] for name in fleet.ids}
    for extra, cause in (({"name": "Akku"}, "comes twice"), ({}, "exactly one of")):
        more = {"ders": [*body["ders"], extra | {"start": T0, "power_mw": [1]}]}
        assert cause in fleet.api.refused(422, "POST", f"{fleet.path}/actuals", more)


def test_one_bad_value_stores_nothing_and_names_its_der_and_row(fleet):
    assert "'Akku': Row 3" in fleet.refused(f"t,der,power\n{T0},Harju,1\n{T0},Akku,9")
    assert fleet.stored() == {}


def test_unknown_ids_are_reported_and_are_skipped_only_when_that_is_said(fleet):
    for content in (f"t,Harju,Harju 2\n{T0},1,2", f"t,der,power\n{T0},Harju,1\n{T0},Harju 2,2"):
        preview = fleet.api.send("POST", f"{fleet.path}/forecasts?dry_run=true", content=content)
        assert (preview.status_code, preview.json()["unknown_ids"]) == (200, ["Harju 2"])
        assert "'Harju 2'. Correct that, or give `skip_unknown=true`" in fleet.refused(content, "forecasts")
        assert fleet.stored("forecasts") == {}
    fleet.api.post(f"{fleet.path}/forecasts?skip_unknown=true", content=content)
    assert fleet.stored("forecasts") == {"pv": [1]}
    assert "'643000000000000009'" in fleet.refused(DATAHUB + datahub("643000000000000009", 1))
    assert "A spreadsheet has rounded" in fleet.refused(DATAHUB + datahub("6,43E+17", 1))


def test_a_silent_meter_is_left_out_and_a_flag_is_only_its_own_ders(fleet):
    content = f"t,Harju,Harju status,Akku,{WIND}\n{T0},0,missing,,3\n{T1},1,ok,,4"
    receipt = fleet.api.post(f"{fleet.path}/actuals", content=content)
    assert [der["name"] for der in receipt["left_out"]] == ["Akku"]
    assert fleet.stored() == {"pv": [1], "wind": [3, 4]}


def test_an_owner_reaches_only_its_own(fleet):
    content, path = f"t,Harju,{WIND}\n{T0},1,2", f"{fleet.path}/forecasts?skip_unknown=true"
    receipt = fleet.owner.post(path, content=content)
    assert (receipt["unknown_ids"], [der["name"] for der in receipt["left_out"]]) == (["Harju"], ["Akku"])
    by_id = {"ders": [{"der_id": fleet.ids["pv"], "start": T0, "power_mw": [1]}]}
    fleet.owner.refused(422, "POST", path, by_id)
    fleet.owner.refused(403, "POST", f"{fleet.path}/actuals", content=content)
    assert fleet.stored("forecasts") == {"wind": [2]}
    upload = fleet.api.post(path, content=content)
    fleet.neighbour.post(f"{fleet.path}/uploads/{upload['id']}/withdraw")
    assert fleet.stored("forecasts") == {"wind": [2]}


def test_nobody_draws_anothers_values_by_a_name(fleet):
    fleet.neighbour.patch(f"/ders/{fleet.ids['pv']}", {"name": WIND})
    fleet.api.post(f"{fleet.path}/actuals", content=f"t,{WIND}\n{T0},1")
    assert fleet.stored() == {"wind": [1]}
    fleet.neighbour.patch(f"/ders/{fleet.ids['pv']}", {"name": "AKKU"})
    assert "2 DERs are named 'Akku'" in fleet.refused(f"t,Akku\n{T0},1")
    assert "No approved DER" in Fleet(fleet.api, auto_approve=False).refused(f"t,{WIND}\n{T0},1")


def test_more_ders_take_no_more_queries(fleet):
    with transaction() as session:
        engine = session.get_bind()
    statements, counts = [], []
    event.listen(engine, "before_cursor_execute", lambda *call: statements.append(call[2]))
    for names in (["Harju"], ["Harju", WIND, STORE]):
        statements.clear()
        fleet.api.post(f"{fleet.path}/actuals", content=f"t,{','.join(names)}\n{T0}{',1' * len(names)}")
        counts.append(sum("api_keys" not in statement for statement in statements))
    assert counts[0] == counts[1]
