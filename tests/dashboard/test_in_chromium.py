"""Both journeys in a real browser. Any console error, outside request or dialog fails a test."""

from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.browser import launched_chromium
from tests.support.dashboard import DAY, FAILED_HOUR, NEXT_DAY, SCRIPT, csv_of, work

PHONE = {"width": 360, "height": 740}
PATIENCE_MS = 60_000
MARKUP = "<b>B</b>&amp;%{y}<br>"  # what plotly itself would act on


@pytest.fixture(scope="module")
def chromium():
    expect.set_options(timeout=PATIENCE_MS)
    with launched_chromium() as browser:
        yield browser


@pytest.fixture
def open_tab(chromium, site_url):
    contexts, faults = [], []

    def on_console(message):
        # Chromium logs the status of a form that was refused.
        if message.type == "error" and "status of 422" not in message.text:
            faults.append(message.text)

    def on_dialog(dialog):
        if dialog.type != "confirm":
            faults.append(dialog.message)
        dialog.accept()

    def open_one(key=None, **options):
        contexts.append(chromium.new_context(base_url=site_url, **options))
        tab = contexts[-1].new_page()
        tab.set_default_timeout(PATIENCE_MS)
        tab.on("console", on_console)
        tab.on("dialog", on_dialog)
        tab.on("pageerror", lambda error: faults.append(str(error)))
        tab.on(
            "request", lambda request: request.url.startswith(f"{site_url}/") or faults.append(request.url)
        )
        if key:
            tab.goto("/")
            tab.get_by_label("Your key").fill(key)
            tab.keyboard.press("Enter")
            tab.wait_for_selector(".side")
        return tab

    yield open_one
    for context in contexts:
        context.close()
    assert faults == []


def press(tab, name):
    found = tab.get_by_role("button", name=name, exact=True).or_(
        tab.get_by_role("link", name=name, exact=True)
    )
    found.first.click()


def next_step(tab, title):
    """Follow the guide, which must have got this far."""
    press(tab, "Overview")
    step = tab.locator("[aria-current=step]")
    expect(step).to_contain_text(title)
    step.get_by_role("link").click()


def choose_file(tab, content):
    tab.wait_for_load_state()
    tab.get_by_label("CSV or XLSX file").set_input_files(
        {"name": "a.csv", "mimeType": "text/csv", "buffer": content}
    )


def store(tab):
    press(tab, "Store 25 hours")
    expect(tab.get_by_text("25 hours stored")).to_be_visible()


def run_job(tab, button, state):
    press(tab, button)
    expect(tab.get_by_role("progressbar")).to_be_visible()
    work()
    expect(tab.locator("h1 .badge")).to_have_text(state)


def wait_for_charts(tab):
    expect(tab.locator(".plot:not(:has(.xtick))")).to_have_count(0)


def test_from_an_empty_installation_to_a_settled_day_and_an_answered_dispute(api, open_tab):
    staff = open_tab(api.key)
    next_step(staff, "Create a pool")
    press(staff, "Create the pool")
    expect(staff.get_by_label("Name", exact=True)).to_be_focused()
    expect(staff.get_by_label("Name", exact=True)).to_have_accessible_description("Fill this in.")
    staff.keyboard.type("First pool")
    staff.get_by_label("The research paper").check()
    press(staff, "Create the pool")
    expect(staff.get_by_text("The pool is created.")).to_be_visible()
    next_step(staff, "Bring in an owner")
    press(staff, "Create a link")

    owner = open_tab(viewport=PHONE)
    owner.goto(staff.get_by_label("Invitation link").input_value())
    staff.wait_for_load_state()
    staff.reload()  # which must not post the form again
    expect(staff.get_by_text("Anyone with the link")).to_have_count(1)
    owner.get_by_label("Your name or company").fill("Rapids Oy")
    press(owner, "Join the pool")
    owner_api = api.with_key(owner.get_by_label("Your key").input_value())
    press(owner, "Register your first DER")
    owner.get_by_label("Name", exact=True).fill(SCRIPT)
    owner.get_by_label("Kind").select_option("load")
    owner.get_by_label("Rated power, MW").fill("10")
    owner.get_by_label("Time constant, s").fill("0.01")
    press(owner, "Register")
    expect(owner.locator("h1 bdi")).to_have_text(SCRIPT)
    next_step(staff, "Register and approve a DER")
    press(staff, f"Approve {SCRIPT}")
    expect(staff.get_by_text(f"{SCRIPT} is approved.")).to_be_visible()

    press(owner, "Upload a forecast")
    choose_file(owner, csv_of("power", 8000).replace(b"+00:00", b""))
    expect(owner.get_by_label("Time zone")).to_be_focused()
    owner.keyboard.type("UTC")
    owner.get_by_label("Unit", exact=True).fill("kW")
    press(owner, "Preview")  # the file is still chosen
    expect(owner.get_by_text("Nothing is stored yet")).to_be_visible()
    wait_for_charts(owner)
    store(owner)

    next_step(staff, "Bid a day")
    run_job(staff, "Bid this day", "Bid")
    next_step(staff, "Upload actuals")
    press(staff, f"Upload actuals for {SCRIPT}")
    choose_file(staff, csv_of("actual_mw", 9))
    store(staff)
    next_step(staff, "Upload prices")
    choose_file(staff, csv_of("ffr,fcr_d_up", "30,10"))
    store(staff)
    next_step(staff, "Evaluate the day")
    run_job(staff, "Evaluate", "Settled")
    # 4 MW of each product for 25 hours, at 30 and 10 €/MW.
    expect(staff.locator(".tile").first).to_contain_text("4,000.00 €")
    assert owner_api.get("/settlements")["items"][0]["payoff_eur"] == "4000.00"

    for name in ("Menu", "Statements"):
        press(owner, name)
    with owner.expect_download() as download:
        press(owner, "CSV")
    assert "4000.00" in Path(download.value.path()).read_text(encoding="utf-8-sig")
    for name in ("Menu", "Days", "Sun 26 Oct 2025"):
        press(owner, name)
    owner.get_by_label("What is wrong").fill(f"Too little {SCRIPT}")
    press(owner, "Raise a dispute")
    expect(owner.get_by_text("Your dispute is sent")).to_be_visible()
    for name in ("Overview", "An owner disputes a day"):
        press(staff, name)
    staff.get_by_label("Your answer").fill("It is all that the market paid.")
    press(staff, "Send the answer")
    expect(staff.get_by_text("Your answer is sent.")).to_be_visible()
    owner.reload()
    expect(owner.locator("blockquote")).to_have_text(
        [f"Too little {SCRIPT}", "It is all that the market paid."]
    )
    for name in ("Statements", "October 2025", "Close the month"):
        press(staff, name)
    expect(staff.locator("h1 .badge")).to_have_text("Closed")


def test_names_stay_text_in_charts_and_their_hover_labels(world, open_tab):
    world.api.patch(f"/ders/{world.rival_der_id}", {"name": MARKUP})
    tab = open_tab(world.keys["aggregator"])
    tab.goto(f"/dashboard/{world.home}/earnings")
    by_der, by_day = tab.locator(".chart").all()
    expect(by_der.locator(".ytick")).to_have_text([SCRIPT, MARKUP])
    expect(by_day.locator("figcaption bdi")).to_have_text([SCRIPT, MARKUP, "Acting alone"])
    by_day.locator(".barlayer .point").first.hover(force=True)
    for name in (SCRIPT, MARKUP):
        expect(by_day.locator(".hoverlayer")).to_contain_text(name)
    by_der.locator(".barlayer .point").first.hover(force=True)
    expect(by_der.locator(".hoverlayer")).to_contain_text(SCRIPT)


@pytest.mark.parametrize("role", ["aggregator", "owner"])
def test_every_page_draws_and_fits_a_phone_with_every_field_labelled(world, open_tab, role):
    world.api.patch(f"/ders/{world.der_id}", {"name": "W" * 200})
    der, month = f"ders/{world.der_id}", f"{world.home}/statements/2025-10"
    tails = ["", "/days", f"/days/{DAY}", "/earnings", "/statements", "/disputes", "/ders", "/ders/new"]
    pages = [f"{month}/{world.owner_id}", "keys"]
    if role == "owner":
        pages += [
            der,
            f"{der}/days/{DAY}",
            f"{der}/duties/{NEXT_DAY}",
            f"{der}/settings",
            f"{der}/upload/forecasts",
        ]
    else:
        tails += [f"/days/{NEXT_DAY}", f"/days/{DAY}/hours/{FAILED_HOUR}", "/owners", "/prices", "/settings"]
        pages += [month, "alerts", "pools/new"]
    tab = open_tab(world.keys[role], viewport=PHONE)
    for page in [*(world.home + tail for tail in tails), *pages]:
        assert tab.goto(f"/dashboard/{page}").ok
        wait_for_charts(tab)
        assert tab.evaluate("() => document.documentElement.scrollWidth") <= PHONE["width"], page
        fields = tab.locator("input:not([type=hidden]), select, textarea")
        assert (
            fields.evaluate_all("all => all.filter(f => !f.labels.length && !f.ariaLabel).map(f => f.name)")
            == []
        )


def test_the_keyboard_skips_the_navigation_and_focus_shows(world, open_tab):
    tab = open_tab(world.keys["aggregator"])
    tab.goto(f"/dashboard/{world.home}/ders")
    for key in ("Tab", "Enter", "Tab"):
        tab.keyboard.press(key)
    focused = tab.locator(":focus")
    expect(focused).to_have_text("Register a DER")
    expect(focused).to_have_css("outline-style", "solid")
    meaning = tab.get_by_text("A distributed energy resource")
    press(tab, "Help")
    expect(meaning).to_be_visible()
    tab.keyboard.press("Escape")
    expect(meaning).to_be_hidden()
