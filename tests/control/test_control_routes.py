import math
from contextlib import ExitStack
from uuid import uuid4

import numpy as np
import pytest

from app.engine import delivery
from tests.support.market import DAY, EVENING, MORNING, Desk

BID_MW = 10.3 + 18.9 + 3.75


@pytest.mark.parametrize("controller", ["adaptive", "fixed_filters"])
def test_each_dvpp_of_a_settled_hour_shows_its_response(api, open_plant, controller):
    plant = open_plant(controller=controller).bid()
    assert "not settled" in api.refused(404, "GET", plant.path(0, "responses"))
    plant.settle()

    (met,) = api.with_role("viewer").get(plant.path(0, "responses"))["items"]
    assert (met["passed"], met["bid_passed"], met["agrees"], met["controller"]) == (
        True,
        True,
        True,
        controller,
    )
    assert met["bid_mw"] == pytest.approx(BID_MW)
    assert [(member["der_id"], member["role"]) for member in met["members"]] == [
        (plant.pv, "lpf"),
        (plant.wind, "lpf"),
        (plant.battery, "hpf"),
    ]
    assert (met["time_s"][0], met["time_s"][-1]) == (0, 1200)
    assert met["required_mw"][-1] == pytest.approx(BID_MW / 2)
    for parts in ("by_der_mw", "by_role_mw"):
        assert np.sum(list(met[parts].values()), axis=0) == pytest.approx(met["total_mw"], abs=1e-5)

    (missed,) = api.get(plant.path(1, "responses"), by_der=False)["items"]
    assert (missed["passed"], missed["bid_passed"], missed["agrees"]) == (False, False, True)
    room_mw = np.subtract(missed["total_mw"], missed["required_mw"]).min() + missed["tolerance_mw"]
    assert missed["margin_mw"] == pytest.approx(room_mw, abs=1e-5)
    assert " MW short at " in missed["reason"]
    assert missed["by_der_mw"] == {}

    (fcr_only,) = api.get(plant.path(2, "responses"))["items"]
    assert fcr_only["accepted_share"] == {"ffr": 0, "fcr_d_up": 1}
    assert max(fcr_only["required_mw"]) == pytest.approx(BID_MW / 2)
    assert api.get(plant.path(3, "responses"))["items"] == api.get(plant.path(4, "responses"))["items"] == []
    assert api.get("/alerts", kind="simulation_disagrees")["items"] == []
    assert "24 hours" in api.refused(404, "GET", plant.path(24, "responses"))
    assert "cursor" in api.refused(422, "GET", plant.path(0, "responses?cursor=7"))


def test_dvpps_that_bid_apart_are_listed_and_judged_apart(api, open_plant):
    plant = (
        open_plant(probabilities=[0.9, 0.1]).bid(pv_mw=(2, 2), wind_mw=(20, 0), battery_mw=(0, 0)).settle()
    )
    first = api.get(plant.path(0, "responses"), limit=1)
    second = api.get(plant.path(0, "responses"), limit=1, cursor=first["next"])
    responses = first["items"] + second["items"]
    assert ([response["dvpp"] for response in responses], second["next"]) == ([0, 1], None)
    bids_mw = [response["bid_mw"] for response in responses]
    judged = [api.post(plant.path(0, f"activations{query}"), recording()) for query in ("?dvpp=1", "")]
    assert [activation["bid_mw"] for activation in judged] == pytest.approx([bids_mw[1], sum(bids_mw)])


def test_a_formula_that_promises_too_much_raises_an_alert(api, open_plant, monkeypatch):
    plant = open_plant().bid()
    honest = delivery.capability_mw
    monkeypatch.setattr(delivery, "capability_mw", lambda *arguments: 5 * honest(*arguments))
    plant.settle()
    (response,) = api.get(plant.path(1, "responses"))["items"]
    assert (response["bid_passed"], response["passed"], response["agrees"]) == (True, False, False)
    assert len(api.get("/alerts", kind="simulation_disagrees")["items"]) == 1


def test_an_owner_gets_its_own_duty_and_nothing_about_others(api, open_plant):
    plant = open_plant()
    duties = f"/ders/{plant.wind}/duties"
    assert "has not been bid" in plant.owner.refused(404, "GET", f"{duties}?day=2025-04-12")
    plant.bid().post_prices()

    hours = plant.owner.get(duties, day="2025-04-12")["items"]
    assert [hour["hour"] for hour in hours] == list(range(24))
    assert [(hour["role"], hour["power_mw"]) for hour in hours[:5]] == [("lpf", 18.9)] * 3 + [(None, 0)] * 2
    assert hours[0]["energy_mwh"] is None
    assert np.interp(1, hours[0]["time_s"], hours[0]["reference_mw"]) == pytest.approx(
        18.9 * (1 - math.exp(-0.5)), rel=2e-3
    )
    assert hours[2]["reference_mw"][-1] == pytest.approx(BID_MW / 2 * 18.9 / 29.2)
    assert np.interp(1, hours[2]["time_s"], hours[2]["reference_mw"]) < 2  # no FFR is owed
    assert not any(secret in str(hours) for secret in (plant.pv, plant.battery, "32.95", "10.3,"))

    firsts = [
        api.get(f"/ders/{der}/duties", day="2025-04-12")["items"][0] for der in (plant.pv, plant.battery)
    ]
    assert (firsts[1]["role"], firsts[1]["power_mw"], firsts[1]["energy_mwh"]) == ("hpf", 15, 5)
    at_1_s_mw = sum(np.interp(1, duty["time_s"], duty["reference_mw"]) for duty in [hours[0], *firsts])
    assert at_1_s_mw == pytest.approx(BID_MW / 2 * (1 + (1 - 0.081) / 7.5), rel=2e-3)

    plant.owner.refused(404, "GET", f"/ders/{plant.battery}/duties?day=2025-04-12")
    late = plant.owner.register_der(plant.pool_id, "load", 2)
    assert {hour["role"] for hour in plant.owner.get(f"/ders/{late}/duties", day="2025-04-12")["items"]} == {
        None
    }


def test_staff_can_test_any_coalition_and_bid(api, open_plant):
    plant = open_plant().bid()
    before = api.get(plant.path(0, "bid-test"), der_id=[plant.wind], bid_mw=17.1)
    assert (before["passed"], before["scenario"], before["binding_time_s"]) == (False, 1, 1)
    assert before["reason"] == "2.09 MW short at 1 s"  # 17.1 × 0.557 against 18.9 × 0.393
    assert api.get(plant.path(0, "bid-test"), der_id=[plant.wind], bid_mw=14)["reliability"] == 0.5
    whole = api.get(plant.path(0, "bid-test"), bid_mw=34, scenario=0)
    assert (whole["passed"], whole["reason"]) == (True, "0.75 MW to spare in firm power")

    plant.settle()
    actual = api.get(plant.path(2, "bid-test"), der_id=[plant.wind, plant.battery], bid_mw=40)
    assert (actual["scenario"], actual["capability_mw"]) == (None, pytest.approx(2 * 23.75))
    assert "took nothing" in api.refused(409, "GET", plant.path(3, "bid-test?bid_mw=5"))
    assert "took no part" in api.refused(422, "GET", plant.path(0, f"bid-test?bid_mw=5&der_id={uuid4()}"))
    assert "2 scenarios" in api.refused(422, "GET", plant.path(0, "bid-test?bid_mw=5&scenario=2"))
    assert "bid_mw" in api.refused(422, "GET", plant.path(0, "bid-test?bid_mw=nan"))
    for tail in ("bid-test?bid_mw=5", "ceiling", "responses", "activations"):
        plant.owner.refused(403, "GET", plant.path(0, tail))


def test_the_ceiling_shows_how_close_each_controller_comes(api, open_plant):
    plant = open_plant().bid()
    pool = api.get(plant.path(0, "ceiling"))
    assert pool["ceiling_mw"] == pool["firm_limit_mw"] == pytest.approx(BID_MW)
    weather = api.get(plant.path(0, "ceiling"), der_id=[plant.pv, plant.wind])
    at_1_s_mw = 10.3 * (1 - math.exp(-1 / 1.5)) + 18.9 * (1 - math.exp(-0.5))
    assert weather["ceiling_mw"] == pytest.approx(at_1_s_mw / (0.5 + 0.43 / 7.5))
    shares = {reach["controller"]: reach["share_of_ceiling"] for reach in weather["controllers"]}
    assert shares["adaptive"] == 1
    assert 0.9 < shares["fixed_filters"] < 0.99
    assert api.get(plant.path(4, "ceiling"))["controllers"][0]["share_of_ceiling"] is None


def recording(dip_mw=0.0):
    time_s = np.arange(0, 1200.5, 0.5)
    power_mw = np.where(time_s < 10, 30, 17) - np.where(time_s == 600, dip_mw, 0)
    return {"time_s": time_s.tolist(), "power_mw": (power_mw + 4).tolist(), "baseline_mw": 4}


def test_a_recorded_activation_is_judged_and_kept(api, open_plant):
    plant = open_plant().bid().post_prices()
    path = plant.path(0, "activations")
    good = api.with_role("meter").post(path, recording())
    assert (good["passed"], good["samples"], good["bid_mw"]) == (True, 2401, pytest.approx(BID_MW))
    assert good["margin_mw"] == pytest.approx(17 - 0.49 * BID_MW)

    body = recording(dip_mw=2.955)
    rows = [
        f"20250412T00{int(time_s // 60):02}{time_s % 60:06.3f};" + f"{power_mw:.3f};4.000".replace(".", ",")
        for time_s, power_mw in zip(body["time_s"], body["power_mw"], strict=True)
    ]
    nordic = "\r\n".join(["DateTime;InsAcPow;CalcBaseline", *rows]).encode()
    bad = api.post(f"{path}?dvpp=0", files={"file": ("log.csv", nordic)})
    assert (bad["passed"], bad["dvpp"], bad["reason"]) == (False, 0, "2.1 MW short at 600 s")
    assert bad["measured_mw"][bad["time_s"].index(600)] == pytest.approx(14.045)
    assert api.get(f"/activations/{bad['id']}") == bad

    dry = api.send("POST", f"{path}?dry_run=true", recording())
    assert (dry.status_code, dry.json()["id"], dry.json()["passed"]) == (200, None, True)
    assert api.post(plant.path(2, "activations"), recording())["tolerance_mw"] == pytest.approx(BID_MW / 200)

    short = {"time_s": [0, 1, 2], "power_mw": [0, 30, 30]}
    assert "between 2 s and 1200 s" in api.refused(422, "POST", path, short)
    assert "kW" in api.refused(422, "POST", path, short | {"power_mw": [0, 30_000, 30_000]})
    assert "2 values for 3 times" in api.refused(422, "POST", path, short | {"power_mw": [0, 1]})
    assert "from 0 to 0" in api.refused(422, "POST", f"{path}?dvpp=1", recording())
    assert "took nothing" in api.refused(409, "POST", plant.path(3, "activations"), recording())
    assert "Nothing was bid" in api.refused(409, "POST", plant.path(4, "activations"), recording())
    for client in (plant.owner, api.with_role("viewer")):
        client.refused(403, "POST", path, recording())
    plant.owner.refused(403, "GET", f"/activations/{bad['id']}")
    api.refused(404, "GET", f"/activations/{uuid4()}")
    assert [item["id"] for item in api.get(path)["items"]] == [good["id"], bad["id"]]


def test_a_live_duty_is_provisional_until_the_market_answers(api):
    with ExitStack() as clocks:
        desk = Desk(api, clocks).at(MORNING).open()

        def first_duty():
            return desk.owner.get(f"/ders/{desk.der_id}/duties", day=str(DAY))["items"][0]

        desk.bid([20])
        before = first_duty()
        assert (before["provisional"], before["power_mw"], before["role"]) == (True, 20, "hpf")
        assert np.interp(1, before["time_s"], before["reference_mw"]) > 10

        desk.post_prices(ffr=0, fcr_d_up=8)
        desk.tick(EVENING)
        after = first_duty()
        assert (after["provisional"], after["reference_mw"][-1]) == (False, 10)
        assert np.interp(1, after["time_s"], after["reference_mw"]) < 2
