"""From a DER's terms and approval to the month's payout, through the pages."""

import csv
from datetime import timedelta

import pytest

from app.engine.settings import PRESETS
from tests.support.dashboard import DAY
from tests.support.fingrid import EIC
from tests.support.market import GATE
from tests.support.plant import Plant


@pytest.fixture
def applicant(api):
    """An owner whose wind farm waits for approval."""
    pool_id = api.create_pool(auto_approve=False)
    owner = api.invite_owner(pool_id)
    owner.home, owner.der = f"pools/{pool_id}", f"ders/{owner.register_der(pool_id, meter_id='M-1')}"
    return owner


def test_an_owner_saves_its_terms_and_stays_approved(api, applicant, visitor):
    api.post(f"/{applicant.der}/approve")
    owner, before = visitor(applicant.key), api.get(f"/{applicant.der}")
    for typed, terms in (
        ({}, {}),
        ({"holding_cost": "12,5", "sides": "down"}, {"holding_cost": 12.5, "sides": ["down"]}),
        ({"holding_cost": "Spot", "sides": "up down"}, {}),
    ):
        assert "are saved" in owner.submit(owner.open(f"{applicant.der}/settings"), "Save", typed).text
        assert api.get(f"/{applicant.der}") == before | terms


@pytest.mark.parametrize(
    ("address", "button"),
    [("{der}", "Approve"), ("{home}/ders", "Approve"), ("{home}/ders/review", "Approve the ticked DERs")],
)
def test_every_button_approves_only_what_its_page_showed(api, applicant, visitor, address, button):
    api.post(f"/{applicant.der}/approve")
    applicant.patch(f"/{applicant.der}", {"rated_power_mw": 25})
    staff = visitor(api.key)
    stale = staff.open(address.format(**vars(applicant)))
    assert "Rated power, MW: from 20 to 25." in stale.text
    applicant.patch(f"/{applicant.der}", {"time_constant_s": 0.1})
    fresh = staff.submit(stale, button)
    assert "has changed since you reviewed it" in fresh.text
    assert "far faster" in fresh.text
    assert api.get(f"/{applicant.der}")["status"] == "pending"
    boxes = {
        box.name: box.get("value") for box in fresh.tree.xpath("//input[@type='checkbox'][not(@checked)]")
    }
    staff.submit(fresh, button, boxes)
    assert api.get(f"/{applicant.der}")["status"] == "active"


def test_a_site_is_saved_whole_and_opens_as_it_was_saved(api, applicant, visitor):
    owner, path = visitor(applicant.key), f"{applicant.der}/site"
    typed = {"latitude": "63,012", "longitude": "24.1", "fetch_weather": None, "wind.hub_height_m": "120,5"}
    page = owner.submit(owner.open(path), "Save the site", typed | {"wind.power_curve": "3 0\n12"})
    assert "Line 2" in page.errors["wind.power_curve"]
    owner.submit(page, "Save the site", {"wind.power_curve": "3\t0\r\n\r\n12,5\t19,5\r\n"})
    site = api.get(f"/{path}")
    assert (site["latitude"], site["fetch_weather"], site["wind"]["hub_height_m"]) == (63.012, False, 120.5)
    assert site["wind"]["power_curve"][1] == {"wind_speed_m_per_s": 12.5, "power_mw": 19.5}
    assert "is saved" in owner.submit(owner.open(path), "Save the site").text
    assert api.get(f"/{path}") == site


def test_a_change_that_comes_too_late_says_that_the_bid_stands(desk, visitor):
    desk.open().bid(4)
    owner, path = desk.owner, f"/ders/{desk.der_id}"
    assert owner.patch(path, {"rated_power_mw": 40})["notices"] == []
    desk.at(GATE - timedelta(minutes=4))
    assert owner.patch(path, {"name": "Renamed"})["notices"] == []
    assert "stands" in owner.patch(path, {"sides": ["down"]})["notices"][0]
    assert "stands" in owner.put(f"{path}/standing-availability", {"power_mw": 1})["notes"][0]
    browser = visitor(owner.key)
    assert (
        "The bid for 10 Jun 2026 stands" in browser.submit(browser.open(f"{path[1:]}/settings"), "Pause").text
    )
    assert "stands" in owner.post(f"{path}/retire")["notices"][0]


def test_each_pool_shows_times_in_its_own_zone(world, staff):
    def hours():
        page = staff.open(f"{world.home}/days/{DAY}")
        labels = page.texts("//th/a[contains(@href, '/hours/')]")
        assert page.charts[0][0]["x"] == labels
        return labels[0], labels[-1], "EET" in page.reply.text

    assert "name of a zone" in world.api.refused(422, "PATCH", f"/{world.home}", {"display_timezone": "+2"})
    world.api.patch(f"/{world.home}", {"display_timezone": "UTC"})
    assert hours() == ("22:00 (25 Oct)", "22:00", False)
    assert "EE" in staff.open(f"pools/{world.api.create_pool()}/days/{DAY}").text
    world.api.patch(f"/{world.home}", {"display_timezone": "europe/stockholm"})
    assert hours() == ("00:00", "23:00", False)


def test_a_month_closes_only_with_the_open_items_that_its_page_listed(world, staff):
    stale = staff.open(f"{world.home}/statements/2025-10")
    assert "1 unsettled day and 1 open dispute" in stale.form("Close the month").get("data-confirm")
    assert "Mon 27 Oct 2025 was bid, and is not settled." in stale.text
    owner = world.api.with_key(world.keys["owner"])
    owner.post(f"/{world.home}/days/{DAY}/disputes", {"message": "Mine too."})
    fresh = staff.submit(stale, "Close the month")
    assert "More is open" in fresh.text
    assert "2 open disputes" in fresh.text
    payout = staff.open(staff.submit(fresh, "Close the month").link("Pay the owners"))
    assert payout.tiles["To pay now"] == "0.00 €"
    file = world.api.send("GET", f"/{world.home}/months/2025-10/payout?format=csv")
    assert staff.send("GET", payout.link("CSV")).content == file.content


def test_a_new_pool_takes_fingrids_rules_and_its_settings_can_leave_them(api, visitor):
    staff = visitor(api.key)
    page = staff.submit(staff.open("pools/new"), "Create the pool", {"name": "New", "mode": "live"})
    path = page.path.removeprefix("/dashboard")
    created = api.patch(path, {"reserve_object": {"ffr": "Kept"}})
    assert PRESETS["fingrid"].items() <= created["market"].items()

    def saved(typed):
        page = staff.submit(staff.open(f"{path[1:]}/settings"), "Save the settings", typed)
        assert "are saved" in page.text
        return api.get(path), "judges each bid alone" in page.text

    assert saved({}) == (created, False)
    real = {"gateway": "manual", "sender_eic": EIC}
    pool, warned = saved(
        real | {"market.sell_down": None, "auto_mix": None, "fee_percent": "2,5", "fcr_d_type": "static"}
    )
    assert pool["market"] == created["market"] | {"sell_down": False, "mix": {"ffr": 1, "fcr_d_up": 1}}
    assert (pool["fee_percent"], pool["fcr_d_type"], warned) == ("2.5", "static", False)
    pool, warned = saved({"rules": "paper"})
    assert PRESETS["paper"].items() <= pool["market"].items()
    assert warned
    assert saved({"rules": "fingrid"})[0]["market"] == created["market"]


def test_the_example_file_is_previewed_registered_and_approved(api, visitor):
    staff = visitor(api.key)
    page = staff.open(f"pools/{api.create_pool(auto_approve=False)}/ders/import")
    file = page.tree.xpath("//pre")[0].text_content().encode()
    assert "Row 2, kind" in staff.submit(page, "Preview", file=file.replace(b"wind", b"tide")).errors["file"]
    page = staff.submit(page, "Preview", file=file)
    assert "3 DERs, with 41.60 MW in all, and 2 new owners" in page.text
    assert api.get("/owners")["items"] == []
    page = staff.submit(page, "Register 3 DERs", {"store": "True"}, file)
    staff.submit(staff.open(page.link("Review and approve them")), "Approve the ticked DERs")
    assert [der["status"] for der in api.get("/ders")["items"]] == ["active"] * 3


def test_a_statement_shows_the_holding_cost_but_pays_without_it(api, visitor):
    hydro = {
        "kind": "hydro",
        "rated_power_mw": 10,
        "time_constant_s": 0.1,
        "holding_cost": 20,
        "sides": ["up"],
    }
    plant = Plant(api, {"hydro": hydro}, rules="fingrid", market={"mix": {"fcr_d_up": 1}}, fee_percent=10)
    plant.post_forecasts({"hydro": [[10]]})
    plant.run("bid")
    plant.post_actuals({"hydro": [10]})
    plant.post_prices({"fcr_d_up": 50, "fcr_d_down": 4})
    plant.evaluate()
    owner, home = plant.owners["hydro"], f"pools/{plant.pool_id}"
    browser = visitor(owner.key)
    page = browser.open(f"{home}/statements/2025-04/{owner.owner_id}")
    # 10 MW for one hour at 50 €/MW. A pool of one adds nothing, so its fee is a loss.
    amounts = ["500.00", "0.00", "50.00", "450.00", "200.00", "250.00", "−50.00"]
    assert page.rows("statement lines") == [["12 Apr", "hydro", *amounts], ["Total", *amounts]]
    assert list(page.tiles.values()) == ["450.00 €", "200.00 €", "250.00 €", "−50.00 €"]
    *_, total = csv.DictReader(browser.send("GET", page.link("CSV")).text.splitlines())
    in_file = [total[f"{name}_eur"] for name in ("amount", "holding_cost", "net_surplus", "gain")]
    assert in_file == ["450.00", "200.00", "250.00", "-50.00"]
    api.post(f"/{home}/months/2025-04/close")
    assert api.get(f"/{home}/months/2025-04/payout")["held_eur"] == "450.00"
