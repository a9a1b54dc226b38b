import csv
import io
from datetime import UTC, datetime
from decimal import Decimal

from openpyxl import load_workbook

from app.platform import clock
from tests.support.plant import PAPER_DERS, Plant

FORMULA = '=HYPERLINK("x","Tuulipuisto ä")'


def statement_path(plant, month, name="wind"):
    return f"/pools/{plant.pool_id}/months/{month}/statements/{plant.owners[name].owner_id}"


def test_a_closed_month_is_frozen_and_corrections_become_adjustments(api):
    plant = Plant(api, fee_percent=10)
    plant.settle()
    months = f"/pools/{plant.pool_id}/months"
    with clock.stopped_at(datetime(2025, 4, 30, 21, 59, tzinfo=UTC)):
        assert "not ended" in api.refused(409, "POST", f"{months}/2025-04/close")
    assert api.post(f"{months}/2025-04/close") == api.post(f"{months}/2025-04/close")
    april = plant.owners["wind"].get(statement_path(plant, "2025-04"))
    assert (april["payoff_eur"], april["fee_eur"], april["net_eur"]) == ("10735.44", "1073.54", "9661.90")

    api.patch(f"/ders/{plant.ids['wind']}", {"name": "renamed"})
    plant.post_actuals({"wind": [9]}, hour=5)
    corrected = plant.evaluate()
    assert api.get(statement_path(plant, "2025-04")) == april
    may = api.get(statement_path(plant, "2025-05"))
    assert [(line["kind"], line["day"], line["version"]) for line in may["lines"]] == [
        ("adjustment", "2025-04-12", 2)
    ]
    assert (may["adjustments_eur"], may["sanctions_eur"], may["fee_eur"]) == (
        "-2593.79",
        "-2146.48",
        "-259.37",
    )
    assert sum(Decimal(month["payoff_eur"]) for month in api.get(months)["items"]) == Decimal(
        corrected["total_eur"]
    )
    summaries = api.get(f"{months}/2025-05/statements")["items"]
    assert sum(Decimal(owner["payoff_eur"]) for owner in summaries) == Decimal(corrected["difference_eur"])


def test_files_add_up_and_keep_a_formula_as_text(api):
    plant = Plant(api, PAPER_DERS | {"wind": PAPER_DERS["wind"] | {"name": FORMULA}}, fee_percent=10)
    plant.settle()
    path = statement_path(plant, "2025-04")

    text = api.send("GET", f"{path}?format=csv").content.decode("utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [(row["line"], row["amount_eur"]) for row in rows] == [
        ("payoff", "10735.44"),
        ("fee", "-1073.54"),
        ("total", "9661.90"),
    ]
    assert (rows[0]["der"], rows[0]["market"]) == (f"'{FORMULA}", "simulated")

    sheet = load_workbook(io.BytesIO(api.send("GET", f"{path}?format=xlsx").content)).active
    assert (sheet["D7"].value, sheet["D7"].data_type) == (FORMULA, "s")
    assert [sheet[f"F{row}"].value for row in (7, 8, 9)] == [10735.44, -1073.54, 9661.9]


def test_an_owner_disputes_a_day_and_staff_answer(api):
    plant = Plant(api)
    owner, body = plant.owners["wind"], {"message": "Our meter shows more."}
    owner.refused(404, "POST", f"{plant.path}/disputes", body)
    plant.settle()
    dispute = owner.post(f"{plant.path}/disputes", body)
    assert "still open" in owner.refused(409, "POST", f"{plant.path}/disputes", body)
    assert "took part" in api.invite_owner(plant.pool_id).refused(409, "POST", f"{plant.path}/disputes", body)
    assert plant.owners["pv"].get("/disputes")["items"] == []
    assert [alert["kind"] for alert in api.get("/alerts", status="open")["items"]] == ["dispute_open"]

    api.post(f"/disputes/{dispute['id']}/answer", {"answer": "You are right.", "upheld": True})
    answered = owner.get(f"/disputes/{dispute['id']}")
    assert (answered["status"], answered["answer"], answered["upheld"]) == (
        "answered",
        "You are right.",
        True,
    )
    assert api.get("/disputes", status="open")["items"] == api.get("/alerts", status="open")["items"] == []
    api.refused(409, "POST", f"/disputes/{dispute['id']}/answer", {"answer": "Again."})
