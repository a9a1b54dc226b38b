import pytest

from tests.support.browser import launched_chromium

NAMES = ("</script><b>Mill</b> & co", "<a href='x'>2025</a> %{y}")


@pytest.fixture
def page():
    with launched_chromium() as browser:
        yield browser.new_context(offline=True, viewport={"width": 390, "height": 800}).new_page()


def test_the_report_draws_offline_and_keeps_names_as_text(make_folder, dvpp, page, tmp_path):
    report = tmp_path / "report.html"
    options = ["--incentives", "--vary", "prices=20", "--activation", "2025-04-12T14:00+03:00"]
    assert dvpp(make_folder(names=NAMES, name="<i>Pool</i>"), "--report", report, *options).code == 0
    requests, faults = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
    page.goto(report.as_uri())
    for chart in ("cooperation", "earnings", "rules", "activation", "variations"):
        page.wait_for_selector(f"#{chart} .trace", state="attached")

    assert page.inner_text("h1") == "<i>Pool</i>"
    assert page.locator("#cooperation .xtick text").all_text_contents() == list(NAMES)
    assert page.locator("#activation .legendtext").all_text_contents() == ["Penalty region", *NAMES, "Total"]
    assert page.evaluate("document.getElementById('cooperation').data.at(-1).y") == [40, 20]
    assert page.evaluate("document.getElementById('activation').data.at(-1).y.at(-1)") == pytest.approx(
        6, abs=0.06
    )
    text = page.inner_text("main")
    for expected in (
        "1,440.00 €",
        "2,880.00",
        "2025-04-12 11:00 UTC",
        "stays out of",
        "C2 Incentives",
        *NAMES,
    ):
        assert expected in text
    assert page.locator("main a").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert (requests, faults) == ([report.as_uri()], [])


def test_a_pool_that_sold_nothing_gets_a_report_without_an_activation(make_folder, dvpp, tmp_path):
    report = tmp_path / "report.html"
    arguments = [make_folder(), "--set", "prices=0", "--report", report]
    refused = dvpp(*arguments, "--activation", "2025-04-12T11:00Z")
    assert (refused.code, report.exists()) == (2, False)
    assert "2025-04-12T11:00" in refused.err
    assert dvpp(*arguments).code == 0
    assert "The pool sold nothing" in report.read_text(encoding="utf-8")
