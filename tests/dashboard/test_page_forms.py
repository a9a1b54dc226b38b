"""What each form does, and how it refuses."""

from contextlib import nullcontext
from itertools import product

import pytest
from pydantic import ValidationError

from app.dashboard.forms import Form
from app.platform.worker import work_until_idle
from app.registry.schemas.ders import DerUpdate
from tests.support.dashboard import DAY, NEXT_DAY, SCRIPT, csv_of
from tests.support.fingrid import EIC, acknowledgement_of
from tests.support.market import DAY as LIVE_DAY


def test_errors_stand_beside_their_fields_and_the_input_is_kept(world, owner):
    typed = {
        "name": f'"{SCRIPT}',
        "kind": "pv",
        "rated_power_mw": "21,600",
        "firm_share": "2",
        "energy_mwh": "nan",
    }
    page = owner.submit(owner.open(f"{world.home}/ders/new"), "Register", typed)
    assert page.status == 422
    assert page.errors.keys() == {"rated_power_mw", "firm_share", "energy_mwh"}
    assert page.errors["rated_power_mw"] == "21,600 can be read in two ways. Write 21.600 or 21600."
    assert typed.items() <= dict(page.form("Register").form_values()).items()
    page = owner.submit(page, "Register", {"rated_power_mw": "21,6", "firm_share": "", "energy_mwh": ""})
    der = world.api.get(page.path.removeprefix("/dashboard"))
    assert (der["name"], der["rated_power_mw"], der["firm_share"]) == (typed["name"], 21.6, 1)


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        ("0,125", 0.125),
        ("1.125", 1.125),
        ("1 500,5", 1500.5),
        ("1.500,5", 1500.5),
        ("1,500.5", 1500.5),
        ("1,500", None),
        ("1,5,5", None),
        ("15 5", None),
    ],
)
def test_a_number_is_read_as_people_type_it_and_a_name_is_left_alone(typed, read):
    form = Form({"name": typed, "rated_power_mw": typed})
    with nullcontext() if read else pytest.raises(ValidationError):
        assert form.parse(DerUpdate) == DerUpdate(name=typed, rated_power_mw=read)


def test_a_field_keeps_its_hints_to_the_browser(world, owner):
    field = owner.open(f"{world.home}/ders/new").form("Register").inputs["rated_power_mw"]
    assert (field.get("inputmode"), field.get("autocomplete")) == ("decimal", "off")


@pytest.mark.parametrize("mix", ["auto", {"ffr": 1, "fcr_d_up": 3}])
def test_saving_the_settings_changes_only_what_was_changed(api, visitor, mix):
    market = {
        "mix": mix,
        "lot_mw": 0.25,
        "penalty_basis": "shortfall",
        "offer_price_eur_per_mw": {"ffr": 1.5},
    }
    settings = {"scenarios": 2, "probabilities": [0.25, 0.75], "loss_sharing": "by_cause", "fee_percent": 2.5}
    pool_id = api.create_pool(
        mode="live", gateway="manual", sender_eic=EIC, market=market, max_bid_mw={"ffr": 4}, **settings
    )
    staff, before = visitor(api.key), api.get(f"/pools/{pool_id}")
    page = staff.submit(staff.open(f"pools/{pool_id}/settings"), "Save the settings")
    assert "are saved" in page.text
    assert api.get(f"/pools/{pool_id}") == before
    staff.submit(page, "Save the settings", {"max_bid_mw.ffr": "", "auto_approve": None})
    assert api.get(f"/pools/{pool_id}") == before | {"max_bid_mw": {}, "auto_approve": False}


@pytest.mark.parametrize(
    ("typed", "field"),
    [
        ({"market.mix.ffr": "0", "market.mix.fcr_d_up": "0"}, "market.mix.ffr"),
        ({"market.mix.fcr_d_up": "1.5"}, "market.mix.fcr_d_up"),
        ({"market.min_bid_mw.ffr": "-1"}, "market.min_bid_mw.ffr"),
        ({"gateway": "manual"}, "sender_eic"),
        ({"name": " "}, "name"),
    ],
)
def test_a_bad_setting_is_named_beside_its_own_field(api, visitor, typed, field):
    staff = visitor(api.key)
    page = staff.submit(
        staff.open(f"pools/{api.create_pool(mode='live')}/settings"), "Save the settings", typed
    )
    assert list(page.errors) == [field]


def test_junk_in_any_form_is_refused_or_ignored_but_breaks_no_page(world, staff):
    code = world.api.post(f"/pools/{world.pool_id}/invites")["code"]
    tails = ("settings", "owners", "ders/new", "prices", "disputes", f"days/{DAY}")
    pages = [
        *(f"{world.home}/{tail}" for tail in tails),
        "pools/new",
        f"ders/{world.der_id}/settings",
        f"join?code={code}",
    ]
    forms = [form for page in pages for form in staff.open(page).tree.xpath("//main//form[@method='post']")]
    statuses = set()
    for form, junk in product(forms, ("", "\0", "9" * 5000)):
        fields = dict.fromkeys({*form.fields.keys(), "name.part"} - {"file"}, junk)
        statuses.add(staff.send("POST", form.action, data=fields | {"csrf": form.fields["csrf"]}).status_code)
    assert 422 in statuses
    assert statuses <= {200, 303, 403, 422}


def test_a_refused_change_is_not_half_stored(world, owner):
    page = owner.submit(
        owner.open(f"ders/{world.der_id}/settings"), "Save", {"name": "Renamed", "firm_share": ""}
    )
    assert list(page.errors) == ["firm_share"]
    assert world.api.get(f"/ders/{world.der_id}")["name"] == SCRIPT


def test_a_file_is_previewed_before_it_is_stored(world, owner):
    def stored():
        return [
            hour["power_mw"]
            for hour in world.api.get(f"/ders/{world.der_id}/forecasts", day="2025-11-03")["items"]
        ]

    file, page = (
        b"Aika;Teho (kW)\n2025-11-03 12:00;1500,5\n2025-11-03 13:00;2500,5\n",
        owner.open(f"ders/{world.der_id}/upload/forecasts"),
    )
    assert owner.submit(page, "Preview").errors == {"file": "Choose a file."}
    assert list(owner.submit(page, "Preview", file=b"no table").errors) == ["file"]
    page = owner.submit(page, "Preview", file=file)
    assert list(page.errors) == ["timezone"]
    page = owner.submit(page, "Preview", {"timezone": "Europe/Helsinki"}, file)
    assert "3 Nov 2025, 12:00 EET" in page.text
    assert (page.charts[0][0]["y"], stored()) == ([1.5005, 2.5005], [])
    assert "2 hours stored" in owner.submit(page, "Store 2 hours", {"store": "True"}, file).text
    assert stored() == [1.5005, 2.5005]


@pytest.mark.parametrize(
    "tail", ["ders/{der_id}/upload/forecasts", "ders/{der_id}/upload/actuals", "{home}/prices"]
)
def test_the_example_beside_each_upload_can_be_read(world, staff, tail):
    page = staff.open(tail.format(**vars(world)))
    assert (
        staff.submit(page, "Preview", file=page.tree.xpath("//pre")[0].text_content().encode()).form(
            "Store 4 hours"
        )
        is not None
    )


def test_prices_of_no_named_product_ask_for_one(world, staff):
    page = staff.submit(staff.open(f"{world.home}/prices"), "Preview", file=csv_of("price", 7))
    assert list(page.errors) == ["product"]


def test_standing_availability_is_set_and_withdrawn(world, owner):
    path, page = f"/ders/{world.der_id}/standing-availability", owner.open(f"ders/{world.der_id}/settings")
    assert list(owner.submit(page, "Set availability", {"power_mw": "500"}).errors) == ["power_mw"]
    page = owner.submit(page, "Set availability", {"power_mw": "8.5"})
    assert world.api.get(path)["power_mw"] == 8.5
    owner.send("POST", page.tree.xpath("//@formaction")[0], data={"csrf": owner.csrf})
    world.api.refused(404, "GET", path)


def test_a_failed_job_says_what_is_missing_and_zero_can_stand_in(world, staff):
    address = f"{world.home}/days/{NEXT_DAY}"
    assert "waiting for a worker" in staff.submit(staff.open(address), "Evaluate").text
    work_until_idle()
    page = staff.open(address)
    assert "Rival battery" in page.texts("//*[@role='alert']")[0]
    staff.submit(page, "Evaluate", {"missing_actuals_as_zero": "True"})
    work_until_idle()
    assert "24 h counted as 0" in staff.open(address).text


def test_a_button_that_comes_too_late_says_why_once(world, staff):
    reply = staff.send(
        "POST", f"{world.home}/days/{DAY}/withdraw", data={"csrf": staff.csrf, "page": "/dashboard/keys"}
    )
    assert "can no longer be withdrawn" in staff.open(reply.headers["location"]).text
    assert "withdrawn" not in staff.open("keys").text


def test_a_manual_gateway_is_worked_from_the_day(desk, visitor):
    desk.open("manual").bid(4)
    staff = visitor(desk.api.key)
    page = staff.open(f"pools/{desk.pool_id}/days/{LIVE_DAY}")
    bid = staff.send("GET", page.link("Download XML"))
    assert bid.headers["content-disposition"].startswith("attachment")
    assert "set aside" in staff.submit(page, "Upload", file=b"<nothing/>").text
    page = staff.submit(page, "Upload", file=acknowledgement_of(bid.content))
    assert staff.submit(page, "Record the answer").errors.keys() == {"accepted", "note"}
    page = staff.submit(page, "Record the answer", {"accepted": "True", "note": "Seen there"})
    assert [row[1].split()[0] for row in page.rows("market documents") if row[0].endswith("bid")] == [
        "Accepted"
    ] * 2
    assert "until the market acknowledges" in staff.submit(page, "Withdraw").text


def test_a_month_is_closed_and_its_statement_downloaded(world, staff, owner):
    page = staff.submit(staff.open(f"{world.home}/statements/2025-10"), "Close the month")
    assert "October 2025 is closed." in page.text
    file = owner.send("GET", owner.open(f"{world.home}/statements").link("CSV"))
    path = f"/pools/{world.pool_id}/months/2025-10/statements/{world.owner_id}"
    assert file.content == world.api.send("GET", path, params={"format": "csv"}).content
    assert world.api.get(path)["closed_at"]


def test_a_period_that_ends_before_it_begins_is_refused_beside_the_field(world, staff):
    assert list(staff.open(f"{world.home}/earnings?from=2025-11-01&to=2025-10-01", 422).errors) == ["to"]
    assert list(staff.open(f"{world.home}/earnings?from=soon", 422).errors) == ["from"]


def test_an_owner_joins_a_further_pool_without_a_new_key(world, visitor):
    stranger, code = (
        visitor(world.keys["stranger"]),
        world.api.post(f"/pools/{world.pool_id}/invites")["code"],
    )
    assert stranger.submit(stranger.open(f"join?code={code}"), "Join as Stranger").path.endswith(
        world.pool_id
    )
    assert "has been used" in stranger.open(f"join?code={code}", 403).text


def test_the_aggregator_adds_an_owner_and_its_der_itself(api, visitor):
    staff = visitor(api.key)
    page = staff.open(f"pools/{api.create_pool()}/owners")
    assert list(staff.submit(page, "Add the owner").errors) == ["name"]
    page = staff.submit(page, "Add the owner", {"name": "Own plant"})
    assert page.rows("open invitations") == []
    staff.submit(
        staff.open(page.link("Register a DER")), "Register", {"name": "Ridge", "rated_power_mw": "5"}
    )
    owner = api.with_key(page.tree.get_element_by_id("secret").value)
    assert [der["name"] for der in owner.get("/ders")["items"]] == ["Ridge"]
