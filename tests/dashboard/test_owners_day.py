"""What an owner sees of a day, from its ask to its pay."""

import csv
import io

import pytest

from app.dashboard import formats
from app.dashboard.glossary import terms_in
from tests.market.test_offers_in_service import post, worked_case
from tests.support.dashboard import run_job
from tests.support.fingrid import EIC
from tests.support.market import DAY as LIVE_DAY
from tests.support.plant import Plant

FAST = {"rated_power_mw": 20, "time_constant_s": 0.1}


def test_a_wind_farm_that_held_just_its_duty_is_told_why_it_is_charged(api, visitor):
    fleet = {"wind": FAST | {"kind": "wind"}, "pv": FAST | {"kind": "pv"}}
    plant = Plant(api, fleet, market={"mix": {"fcr_d_up": 1}}, fee_percent=10)
    # Together they have 20 MW in every scenario. Alone, the wind farm would risk a bid of 14 MW.
    plant.post_forecasts({"wind": [10] + [14] * 24, "pv": [10] + [7] * 24})
    plant.run("bid")
    owner, der = visitor(plant.owners["wind"].key), f"ders/{plant.ids['wind']}"
    duty = owner.open(f"{der}/days/{plant.day}")
    assert duty.rows("duty by hour")[0] == ["01:00", "14.00", "10.00", "Taken FCR-D up"]
    assert "A response lasts up to 20 minutes" in duty.text
    assert "possible power" in duty.text

    plant.post_actuals({"wind": [10] * 4 + [14] * 20, "pv": 10})
    plant.post_prices({"fcr_d_up": 10})
    plant.evaluate()
    page = owner.open(f"{der}/days/{plant.day}")
    statement = owner.open(f"pools/{plant.pool_id}/statements/2025-04/{plant.owners['wind'].owner_id}")
    # Half of its own sanction of 3 × 14 MW, and half of the 13 MW that it adds: −14.5 MW at 10 €, four times.
    assert statement.rows("statement lines")[0][3] == "−580.00"
    (notice,) = page.texts("//*[@id='charged']")
    assert notice.startswith("You were charged in 4 hours, 580.00 € in all. You held your duty, but")
    assert "a bid of your own would have failed" in notice
    assert [row[1:3] for row in page.rows("causes")] == [["4", "−580.00"], ["20", "2,700.00"]]
    assert page.tiles["Gain from the pool"] == statement.tiles["Gain from the pool"] == "+788.00 €"
    opened = page.texts("//main//details[@open]/p[1]")
    assert len(opened) == 4
    assert opened[0].startswith("You held your duty, and the joint bid of 2 DERs (20.00 MW sold) could be")
    assert "at least 10.00 MW, and 14.00 MW for full pay. You are charged 145.00 €" in opened[0]
    for theory in page.tree.find_class("theory"):
        assert "The rule: " in theory.text_content()
        theory.drop_tree()
    assert not [word for word in ("game", "Shapley", "nucleolus") if word in page.text]


def test_an_owner_sees_its_ask_whether_it_was_taken_and_its_surplus(api, visitor):
    plant = worked_case(api, fee_percent=10)
    owner, der = visitor(plant.owners["hydro"].key), f"ders/{plant.ids['hydro']}"

    def duty():
        page = owner.open(f"{der}/duties/{plant.day}")
        return page.texts("//h1/span")[0], *page.rows("duty by hour")[0][1:]

    assert duty() == ("Not final", "Upward", "10.00", "10.00", "20.00", "Awaits the auction FCR-D up")
    plant.post_prices({"fcr_d_up": 8, "fcr_d_down": 4})
    assert duty() == ("Final", "Upward", "–", "–", "20.00", "Not taken")
    plant.post_prices({"fcr_d_up": 50})
    assert duty() == ("Final", "Upward", "10.00", "10.00", "20.00", "Taken FCR-D up")

    post(plant, "battery", "actuals", power_mw=6, energy_mwh=6)
    post(plant, "hydro", "actuals", power_mw=10)
    plant.evaluate()
    # It is paid 500 € in the pool and alone, so the fee leaves it worse off.
    wanted = {"Payoff": "500.00 €", "Net to you": "450.00 €", "Surplus": "250.00 €"}
    home = f"pools/{plant.pool_id}"
    for address in (home, f"{home}/earnings", f"{home}/days/{plant.day}", der, f"{der}/days/{plant.day}"):
        page = owner.open(address)
        assert page.tiles == wanted | {"Gain from the pool": "−50.00 €"}
        alone = [trace for chart in page.charts for trace in chart if "alone" in trace["name"].lower()]
        assert all([300] in (trace["x"], trace["y"]) for trace in alone), address
    assert "Your ask was 20.00 €/MW. FCR-D up cleared at 50.00 €/MW." in page.text
    assert [trace["y"] for trace in owner.open(home).charts[0]] == [[250], [300]]
    assert owner.open(f"{home}/days").rows("settled days")[0][4:8] == ["450.00", "200.00", "250.00", "−50.00"]


def test_a_loss_against_selling_no_reserve_is_not_hidden_by_a_gain_from_the_pool(api, visitor):
    plant = Plant(api)
    plant.post_prices({"spot": 60})
    plant.settle()
    owner, home = visitor(plant.owners["pv"].key), f"pools/{plant.pool_id}"
    for address in (home, f"{home}/statements/2025-04/{plant.owners['pv'].owner_id}"):
        page = owner.open(address)
        assert (page.tiles["Surplus"][0], page.tiles["Gain from the pool"][0]) == ("−", "+")
        assert f"Selling none would have left you {page.tiles['Surplus'][1:]} better off." in page.text
        assert not page.tree.find_class("gain")


def test_a_store_gets_its_duty_in_both_directions_and_as_a_file(api, visitor):
    plant = worked_case(api)
    plant.post_prices({"fcr_d_up": 50, "fcr_d_down": 4})
    owner, der = visitor(plant.owners["battery"].key), f"ders/{plant.ids['battery']}"
    page = owner.open(owner.open(f"pools/{plant.pool_id}/days/{plant.day}").link("battery"))
    assert [row[1:6] for row in page.rows("duty by hour")[:2]] == [
        [side, "5.00", "5.00", "6.00", "6.00"] for side in ("Upward", "Downward")
    ]
    assert [(trace["name"], trace["y"][0]) for trace in page.charts[0]] == [("Upward", 5), ("Downward", -5)]
    file = owner.send("GET", page.link("CSV"))
    assert f"duty-{plant.day}-battery.csv" in file.headers["content-disposition"]
    rows = list(csv.DictReader(io.StringIO(file.content.decode("utf-8-sig"))))
    assert len(rows) == 48
    assert list(rows[1].values())[:9] == [
        f"{plant.day}T01:00:00+03:00",
        *("down", "taken", "5.0", "5.0", "6.0", "6.0", "1200", "fcr_d_down"),
    ]
    assert owner.send("GET", page.link("XLSX")).content.startswith(b"PK")
    assert "No bid stands" in owner.open(f"{der}/duties/2025-01-01?download=csv", 404).text


def test_simulated_money_is_marked_and_left_out_once_a_pool_has_a_real_day(desk, visitor):
    desk.open().bid(4)
    desk.post_prices(ffr=30, fcr_d_up=10)
    paid = formats.eur(desk.settle()).replace("\xa0", " ")
    owner, staff, home = visitor(desk.owner.key), visitor(desk.api.key), f"pools/{desk.pool_id}"
    assert owner.open(home).tiles["Payoff"] == paid
    assert "Simulated" not in owner.open(f"{home}/days").rows("settled days")[0][0]

    desk.api.patch(f"/pools/{desk.pool_id}", {"gateway": "manual", "sender_eic": EIC})
    real_day = LIVE_DAY.replace(day=LIVE_DAY.day + 5)
    desk.owner.put(f"/ders/{desk.der_id}/standing-availability", {"power_mw": 4})
    run_job(desk.api, desk.pool_id, real_day, "bid")
    for who in (owner, staff):
        for address in (home, f"{home}/earnings", f"ders/{desk.der_id}"):
            page = who.open(address)
            assert (page.tiles, f"came to a further {paid}" in page.text) == ({}, True), address
        assert "only the simulated market" in who.open(f"ders/{desk.der_id}/days/{LIVE_DAY}").text
    assert owner.open(f"{home}/days").rows("settled days")[0][0].endswith("Simulated")
    assert [row[1] for row in staff.open(home).rows("latest days")] == ["Bid", "SettledSimulated"]


def test_a_page_explains_the_words_that_stand_on_it(world, staff, owner):
    def explained(who, tail):
        return set(who.open(world.home + tail).texts("//*[@id='help']//dt"))

    assert {"Payoff", "Fee", "Gain", "Gate", "Duty"} <= explained(owner, "")
    assert {"Nucleolus", "Core", "DVPP"} <= explained(staff, "/days/2025-10-26/hours/0") - explained(
        owner, ""
    )
    found = terms_in('<a href="/gate"><bdi>Core Oy</bdi></a> Its network has\nduties. <script>"FFR"</script>')
    assert [term.name for term in found] == ["Duty"]


@pytest.mark.parametrize(("power_mw", "shown"), [(10.731, "10.74"), (0.1 + 0.2, "0.30"), (0.00121, "0.0013")])
def test_whoever_holds_the_figure_shown_holds_enough(power_mw, shown):
    assert formats.at_least(power_mw) == shown
