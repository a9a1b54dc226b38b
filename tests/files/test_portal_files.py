"""Small files with made-up numbers in the forms of real exports, from the upload to what is stored."""

import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent / "uploads"
CASES = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
ADVICE = {  # what the refusal names, and then stores the truth
    "home-assistant-history.csv": ("`stamps=change`", {"stamps": "change"}),
    "prices-hourutc.csv": ("Leave the parameter out", {"timezone": ""}),
}


def test_each_file_stores_its_right_values_or_is_refused(api):
    for case in CASES:
        pool_id = api.create_pool()
        owner = api.invite_owner(pool_id)
        subject = (
            f"/ders/{owner.register_der(pool_id, **case['der'])}" if case["der"] else f"/pools/{pool_id}"
        )
        path, content, query = (
            f"{subject}/{case['route']}",
            (FOLDER / case["file"]).read_bytes(),
            case["query"],
        )
        if case["expect"] == "refuse":
            api.refused(422, "POST", path, content=content, params=query)
            continue
        if case["file"] in ADVICE:
            advice, answer = ADVICE[case["file"]]
            assert case["may_refuse"]
            assert advice in api.refused(422, "POST", path, content=content, params=query)
            query |= answer
        reply = api.send("POST", path, content=content, params=query)
        assert reply.status_code == 201, (case["file"], reply.text)
        hours = api.get(path, day=next(iter(case["expect"]))[:10])["items"]
        stored = {hour["start"]: hour.get("power_mw", hour.get("price_eur_per_mw")) for hour in hours}
        assert stored == pytest.approx(case["expect"]), case["file"]
        if energy := case.get("expect_energy_mwh"):
            assert {hour["start"]: hour["energy_mwh"] for hour in hours} == pytest.approx(energy), case[
                "file"
            ]
