import pytest
from playwright.sync_api import expect

from tests.support.browser import launched_chromium


@pytest.fixture
def page():
    with launched_chromium() as browser:
        page = browser.new_page()
        page.set_default_timeout(120_000)
        yield page


def test_a_pool_can_be_created_from_the_docs_with_no_outside_request(api, site_url, spec, page):
    outside, faults = [], []

    def keep_inside(route):
        if route.request.url.startswith(f"{site_url}/"):
            return route.continue_()
        outside.append(route.request.url)
        return route.abort()

    page.route("**/*", keep_inside)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
    page.goto(f"{site_url}/docs")
    page.get_by_role("button", name="Authorize", exact=True).click()
    page.locator(".modal-ux input").fill(api.key)
    page.get_by_role("button", name="Apply credentials").click()
    page.locator(".close-modal").click()
    expect(page.locator(".opblock")).to_have_count(sum(map(len, spec["paths"].values())))

    page.locator("#operations-Pools-create_pool .opblock-summary-control").click()
    page.get_by_role("button", name="Try it out").click()
    with page.expect_response(f"{site_url}/v1/pools"):
        page.get_by_role("button", name="Execute").click()

    assert [pool["name"] for pool in api.get("/pools")["items"]] == ["Hybrid plant"]
    assert (outside, faults) == ([], [])
