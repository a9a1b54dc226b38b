"""Many DERs at once: by a file, and approved together."""

import io

import pytest
from openpyxl import Workbook

IBAN, OTHER_IBAN = "FI2112345600000785", "DE89370400440532013000"
HEADINGS = "owner,name,kind,rated_power_mw"
AS_EXCEL_SAVES_IT = f"""Our fleet;;;;;;;
Owner;Name;Kind;Rated power, kW;Meter id;Holding cost;Sides;IBAN;Notes
Tuuli Oy;Mäki;Wind;21 600;643000000000000017;Spot;both;;Built in 2019
tuuli oy;Akku;battery;1500,5;;2,5;up;{IBAN}
Known;Roof;PV;300;;;;
;;;;;;;
""".encode("cp1252")


@pytest.fixture
def pool(api):
    pool_id = api.create_pool(auto_approve=False)
    api.invite_owner(pool_id, "Known").register_der(pool_id, name="Old", meter_id="M-1")
    return f"/pools/{pool_id}"


def stored(api):
    return [len(api.get(path)["items"]) for path in ("/owners", "/ders", "/audit-log")]


def test_a_file_is_previewed_and_then_adds_owners_and_ders(api, pool):
    before = stored(api)
    preview = api.post(f"{pool}/der-imports?dry_run=true", content=AS_EXCEL_SAVES_IT)
    assert stored(api) == before
    result = api.post(f"{pool}/der-imports", content=AS_EXCEL_SAVES_IT)
    fields = ("name", "kind", "rated_power_mw", "meter_id", "holding_cost", "sides", "status")
    for ders in (preview["ders"], result["ders"], api.get("/ders")["items"][1:]):
        assert [[der[name] for name in fields] for der in ders] == [
            ["Mäki", "wind", 21.6, "643000000000000017", "spot", ["up", "down"], "pending"],
            ["Akku", "battery", 1.5005, None, 2.5, ["up"], "pending"],
            ["Roof", "pv", 0.3, None, "spot", ["up", "down"], "pending"],
        ]
    owners = [(owner["name"], owner["is_new"], owner["iban"]) for owner in result["owners"]]
    assert owners == [("Tuuli Oy", True, IBAN), ("Known", False, None)]
    assert "already has a DER" in api.refused(409, "POST", f"{pool}/der-imports", content=AS_EXCEL_SAVES_IT)


def test_ders_keep_the_order_of_their_rows(api, pool):
    rows = [f"Owner {number % 3},DER {number},pv,1" for number in range(30)]
    api.post(f"{pool}/der-imports", content="\n".join([HEADINGS, *rows]))
    assert [der["name"] for der in api.get("/ders")["items"][1:]] == [f"DER {number}" for number in range(30)]


@pytest.mark.parametrize(
    ("further", "rows", "status", "cause"),
    [
        ("", "A,b,pv,1\nA,c,tidal,1\nA,d,pv,-1", 422, "Row 4, rated_power_mw"),
        ("", 'A,b,pv,"1,500"', 422, "decimal=point"),
        ("", "A,b,pv,1,5", 422, "no heading"),
        ("", "", 422, "no DERs"),
        ("", "A,b,pv,1\n" * 2001, 422, "2,001 rows"),
        (",time_constant_ms", "A,b,pv,1,100", 422, "'time_constant_ms' is not known"),
        (",rated_power_kw", "A,b,pv,1,1000", 422, "Two columns"),
        (",meter_id", "A,b,pv,1,6.43E+17", 422, "rounded"),
        (",meter_id", "A,b,pv,1,M-2\nA,c,pv,1,m-1", 409, "Row 3: Another DER"),
        (",iban", f"A,b,pv,1,{IBAN}\nA,c,pv,1,{OTHER_IBAN}", 409, "Row 3: A has another iban"),
        (",iban", "A,b,pv,1,FI2112345600000786", 422, "Row 2, iban"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_one_bad_row_stores_nothing_and_is_named(api, pool, further, rows, status, cause):
    before = stored(api)
    assert cause in api.refused(status, "POST", f"{pool}/der-imports", content=f"{HEADINGS}{further}\n{rows}")
    assert stored(api) == before


def test_a_workbooks_numbers_become_ids_only_while_they_are_exact(api, pool):
    def workbook(meter_id):
        book, content = Workbook(), io.BytesIO()
        book.active.append([*HEADINGS.split(","), "meter_id"])
        book.active.append(["A", 7, "pv", 1.5, meter_id])
        book.save(content)
        return content.getvalue()

    assert "rounded" in api.refused(422, "POST", f"{pool}/der-imports", content=workbook(6.43e17))
    (der,) = api.post(f"{pool}/der-imports", content=workbook(123456789012))["ders"]
    assert (der["name"], der["meter_id"]) == ("7", "123456789012")


def test_two_owners_of_one_name_are_told_apart_by_id(api, pool):
    twin = api.invite_owner(pool.removeprefix("/pools/"), "Known")
    row = {"owner": "Known", "name": "New", "kind": "pv", "rated_power_mw": 1}
    assert "2 owners" in api.refused(422, "POST", f"{pool}/der-imports", {"ders": [row]})
    api.post(f"{pool}/der-imports", {"ders": [row | {"owner": twin.owner_id}]})
    assert [der["name"] for der in twin.get("/ders")["items"]] == ["New"]


def test_many_are_approved_at_once_or_none_if_one_has_changed(api, pool):
    def reviewed():
        return {"ders": [{"id": der["id"], "revision": der["revision"]} for der in api.get("/ders")["items"]]}

    api.post(f"{pool}/der-imports", content=AS_EXCEL_SAVES_IT)
    seen = reviewed()
    api.patch(f"/ders/{seen['ders'][-1]['id']}", {"rated_power_mw": 500})
    assert "Roof has changed" in api.refused(409, "POST", f"{pool}/der-approvals", seen)
    api.refused(422, "POST", f"/pools/{api.create_pool()}/der-approvals", reviewed())
    assert api.get("/ders", status="active")["items"] == []
    api.post(f"{pool}/der-approvals", reviewed())
    assert len(api.get("/ders", status="active")["items"]) == 4
